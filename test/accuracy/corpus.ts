import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

export type Row = Record<string, string>;

/** The part of `case.json` that scoring needs; samples/README.md describes the file. */
export interface Case {
  source: string;
  scenario: string;
  flavor: string;
  limited_by?: string;
  timestamps: boolean;
  sender_port: number;
  mss: number;
  lost: number;
  data_segments: number;
  retransmissions: number;
  params?: { forward: Record<string, { rate?: number; rates?: number[] }> };
}

/** One transfer as seen at one place, with what its sender really did. */
export interface KnownCapture {
  /** `CASE/PLACE`. */
  name: string;
  place: string;
  case: Case;
  pcap: Buffer;
  truth: Row[];
  /** From its first data frame to its last, before any damage. */
  seconds: number;
}

const CAPTURE_SUFFIX = ".pcap.gz";

/** The captures under `corpus` whose `CASE/PLACE` holds the text `only`. */
export function loadCorpus(corpus: string, only: string = ""): KnownCapture[] {
  const folders = readdirSync(corpus, { withFileTypes: true }).filter((entry) => !entry.isFile());
  return folders
    .flatMap(({ name: folder }) =>
      readdirSync(join(corpus, folder))
        .filter((file) => file.endsWith(CAPTURE_SUFFIX))
        .map((file) => ({ folder, place: file.slice(0, -CAPTURE_SUFFIX.length) })),
    )
    .filter(({ folder, place }) => `${folder}/${place}`.includes(only))
    .map(({ folder, place }) => {
      const read = (file: string): Buffer => readFileSync(join(corpus, folder, file));
      const pcap = gunzipSync(read(place + CAPTURE_SUFFIX));
      const truth = parseCsv(gunzipSync(read(`${place}.truth.csv.gz`)).toString());
      const known = JSON.parse(read("case.json").toString());
      return { name: `${folder}/${place}`, place, case: known, pcap, truth, seconds: duration(pcap, truth) };
    });
}

function duration(pcap: Buffer, truth: Row[]): number {
  const times: number[] = [];
  for (let at = 24; at < pcap.length; at += 16 + pcap.readUInt32LE(at + 8)) {
    times.push(pcap.readUInt32LE(at) + pcap.readUInt32LE(at + 4) / 1e6);
  }
  return times[Number(truth.at(-1)?.frame) - 1] - times[Number(truth[0].frame) - 1];
}

/** The row of the accuracy table that a transfer counts in. */
export function groupOf({ name, case: { source, limited_by, flavor, timestamps } }: KnownCapture): string {
  const nots = timestamps ? "" : "-nots";
  if (source === "ns2") return "classic";
  if (source === "freebsd") return source;
  if (source !== "linux") return `stacks${nots}`;
  const everyday = name.startsWith("everyday");
  if (limited_by !== "network") return everyday ? "everyday-limited" : "limited";
  if (flavor === "bbr") return everyday ? "everyday-bbr" : "bbr";
  return (everyday ? "everyday" : "linux") + nots;
}

/** Reads CSV with a header and no quoted cells, as the truth files and `tcplens packets` are. */
export function parseCsv(text: string): Row[] {
  const [header, ...lines] = text
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  return lines.map((cells) => Object.fromEntries(header.map((name, column) => [name, cells[column]])));
}
