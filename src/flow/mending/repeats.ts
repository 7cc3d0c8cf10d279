/** Copies that one tap recorded: nothing in their headers tells them from the first, so only their number can. */

import { ABSENT } from "../../decode/segment.js";
import { HOST_DELAY } from "../delay.js";
import { mix } from "../duplicates.js";
import { Queue } from "../queue.js";
import { MAX_TAPS } from "../side.js";
import { type Held, median } from "./held.js";

/** Resends and duplicate ACKs can look like copies, but never make up this share of the traffic. Two views make up half. */
const DOUBLED_SHARE = 0.35;
/** Fewer pairs than this may be a SYN and its resends. */
const FEWEST_PAIRS = 4;
/** The least payload of a full segment (RFC 9293 §3.7.1), which bounds the IP IDs that an offloaded frame takes. */
const SMALLEST_SEGMENT = 536;

function printOf(frame: Held): number {
  const numbers = mix(mix(mix(frame.view, frame.seq), frame.ack), frame.flags);
  const stamps = mix(mix(numbers, frame.tsVal), frame.window ^ (frame.ipId << 16));
  return mix(stamps, frame.sackEdges.length > 0 ? frame.sackEdges[1] : 0);
}

/** The data frames that one tap has seen for the first time. Offload may cut or join them before it sees them again. */
class Originals {
  private readonly fresh: Queue<Held> = new Queue();
  /** The latest resend, by the first of its bytes that has not been seen again. */
  private readonly resends: Map<number, Held> = new Map();
  private readonly repeatedUntil: Map<Held, number> = new Map();

  /** The earlier frame that holds the same transmission of this one's first byte. If there is none, it is an original. */
  match(frame: Held): Held | undefined {
    const { fresh, resends } = this;
    const index = fresh.search((each: Held): boolean => ((each.end - frame.seq) | 0) > 0);
    const holders = [resends.get(frame.seq), index < fresh.end ? fresh.at(index) : undefined];
    const first = holders.find(
      (holder: Held | undefined): boolean => holder !== undefined && this.holds(holder, frame),
    );
    if (first) {
      this.repeatedUntil.set(first, frame.end);
      if (first === holders[0] && ((first.end - frame.end) | 0) > 0) resends.set(frame.end, first);
    } else if (index === fresh.end) {
      fresh.push(frame);
    } else {
      resends.set(frame.seq, frame);
    }
    return first;
  }

  /** A resend has a new IP ID and a new TSval, and each segment of an offloaded frame has the next ID. */
  private holds(holder: Held, frame: Held): boolean {
    const offset = (frame.seq - holder.seq) | 0;
    if (offset < 0 || frame.tsVal !== holder.tsVal) return false;
    if (((frame.seq - (this.repeatedUntil.get(holder) ?? holder.seq)) | 0) < 0) return false;
    return frame.ipId === ABSENT || ((frame.ipId - holder.ipId) & 0xffff) <= offset / SMALLEST_SEGMENT;
  }
}

/** Each of one side's frames that repeats an earlier one at the same tap, with that one. */
export function findRepeats(frames: readonly Held[]): Map<Held, Held> {
  const data: Originals[] = [];
  const bare = new Map<number, Held>();
  const repeats = new Map<Held, Held>();
  for (const frame of frames) {
    if (frame.view >= MAX_TAPS || (frame.paired && frame.length === 0)) continue;
    let first: Held | undefined;
    if (frame.length > 0) {
      data[frame.view] ??= new Originals();
      first = data[frame.view].match(frame);
    } else {
      const print = printOf(frame);
      first = bare.get(print);
      if (!bare.delete(print)) bare.set(print, frame);
    }
    if (first) repeats.set(frame, first);
  }
  return repeats;
}

/**
 * Whether the repeats are another view: most of the traffic comes twice, and either in other shapes, as on two interfaces
 * of a host, or too far apart for a mirror port, as when two captures from one LAN are merged.
 */
export function areSecondView(repeats: Map<Held, Held>, frames: readonly Held[]): boolean {
  const weigh = (sum: number, frame: Held): number => sum + (frame.length || 1);
  const pairs = [...repeats];
  if (pairs.length < FEWEST_PAIRS) return false;
  if ([...repeats.keys()].reduce(weigh, 0) < DOUBLED_SHARE * frames.reduce(weigh, 0)) return false;
  if (pairs.some(([repeat, first]: [Held, Held]): boolean => repeat.length !== first.length)) return true;
  return median(pairs.map(([repeat, first]: [Held, Held]): number => repeat.stamp - first.stamp)) > HOST_DELAY;
}

export function makeSecondView(repeats: Map<Held, Held>): void {
  for (const [repeat, first] of repeats) {
    repeat.view += MAX_TAPS;
    first.paired = true;
  }
}
