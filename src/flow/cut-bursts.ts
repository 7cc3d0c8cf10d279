import type { Segment } from "../decode/segment.js";
import { HOST_DELAY } from "./delay.js";
import { isUnrouted } from "./endpoint.js";
import type { Path } from "./path.js";
import type { Pieces } from "./pieces.js";
import type { Queue } from "./queue.js";
import type { Send } from "./records.js";

type Sent = Path & { readonly sends: Queue<Send>; readonly pieces: Pieces };

/** Bytes: the most that an IP packet holds, and so an offloaded frame of FreeBSD's. */
const LARGEST_BURST = 65_535;

/**
 * Whether the bytes up to `end`, which `witness` shows to have been sent, were part of the last data frame. Some of
 * FreeBSD's drivers give an offloaded frame the IP length of its first segment, so a capture on the sender shows only that
 * one. FreeBSD is known by its IP ID of 0.
 */
export function endsLastBurst(trace: Sent, end: number, witness: Segment, isAck: boolean): boolean {
  const { sends, pieces } = trace;
  const last = sends.size > 0 ? sends.last() : undefined;
  if (!last?.captured || last.ipId !== 0 || pieces.last().short || end - pieces.high > LARGEST_BURST) return false;
  if (!witness.hasTimestamps || !isUnrouted(trace.own.ttl) || !(trace.upstream < HOST_DELAY)) return false;
  // All the segments of a burst bear one TSval.
  return !isAck || ((witness.tsEcr - last.tsVal) | 0) <= 0;
}
