import { seeded } from "../support/random.js";
import type { KnownCapture } from "./corpus.js";

/** What happens to captures in the field: a late start, a mirror port's doubles, frames that the capture dropped. */
export const DAMAGES = ["late", "doubled", "gaps"] as const;
export type Damage = (typeof DAMAGES)[number];

const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;
const HANDSHAKE_FRAMES = 3;
const FRAMES_PER_GAP = 100;

/** The same capture after the damage, with its truth renumbered to match. */
export function damage(capture: KnownCapture, kind: Damage): KnownCapture {
  const records = splitRecords(capture.pcap);
  const random = seeded(capture.pcap.length);
  const copiesOf = (frame: number): number => {
    if (kind === "doubled") return 2;
    if (kind === "late") return frame < records.length / 3 ? 0 : 1;
    return frame > HANDSHAKE_FRAMES && random(FRAMES_PER_GAP) === 0 ? 0 : 1;
  };

  const kept: Buffer[] = [];
  const renumbered: Record<string, string> = {};
  records.forEach((record, index) => {
    const copies = copiesOf(index + 1);
    if (copies > 0) renumbered[index + 1] = String(kept.length + 1);
    for (let copy = 0; copy < copies; copy++) kept.push(record);
  });
  return {
    ...capture,
    pcap: Buffer.concat([capture.pcap.subarray(0, FILE_HEADER_BYTES), ...kept]),
    truth: capture.truth
      .filter((row) => row.frame in renumbered)
      .map((row) => ({ ...row, frame: renumbered[row.frame], trigger: renumbered[row.trigger] ?? "" })),
  };
}

export function splitRecords(pcap: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let at = FILE_HEADER_BYTES; at < pcap.length; ) {
    const end = at + RECORD_HEADER_BYTES + pcap.readUInt32LE(at + 8);
    records.push(pcap.subarray(at, end));
    at = end;
  }
  return records;
}
