import { ABSENT, LINK_RETRY, type Segment, SYN } from "../decode/segment.js";

const SLOTS = 1 << 13;
/** With the same IP ID, a copy is a copy however late it comes, within reason. */
const SAME_ID_SECONDS = 1;
/** Copies from two taps differ by a router's queue. Real retransmissions mostly come later, and from the first tap. */
const OTHER_TAP_SECONDS = 0.15;
/** No sender repeats data this quickly, but a mirror port does. */
const MIRROR_SECONDS = 50e-6;
/** How far a mirror port that is known to double frames may lag. */
const KNOWN_MIRROR_SECONDS = 0.002;
/** A coarse clock gives a resend its original's time, but only a copy comes within so many frames of it. */
const MIRROR_FRAMES = 4;

/** Where each value lies in a slot of 32-bit words. The time takes the first two. */
enum Word {
  Print = 2,
  /** The slot takes 13 bits of a print, so the rest alone would match by chance twice in a million frames. */
  Numbers,
  Tap,
  Serial,
  Count = 8,
}

export function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ value, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Recognises second copies of a frame among the last few thousand, by a fingerprint of the headers. */
export class DuplicateFilter {
  /** The last frame was no sure copy, but its data and timestamps were those of an earlier one. */
  doubtful: boolean = false;
  /** Two views of the slots, each of which lies in one line of the processor's cache. */
  private readonly times: Float64Array = new Float64Array((SLOTS * Word.Count) / 2).fill(Number.NEGATIVE_INFINITY);
  private readonly words: Int32Array = new Int32Array(this.times.buffer);
  private serial: number = 0;

  /**
   * `flowHash` names the direction of the connection. `idsVary` says that its IP IDs tell packets apart, and `doubled`
   * that copies were already seen in this connection: without either, two equal ACKs are real duplicate ACKs.
   */
  isCopy(segment: Segment, time: number, flowHash: number, idsVary: boolean, doubled: boolean): boolean {
    let print = mix(mix(mix(flowHash, segment.seq), segment.ack), segment.length ^ (segment.flags << 24));
    print = mix(print, segment.window ^ (segment.ipId << 16));
    if (segment.hasTimestamps) print = mix(mix(print, segment.tsVal), segment.tsEcr);
    if (segment.sackCount > 0) print = mix(mix(print, segment.sackEdges[0]), segment.sackEdges[1]);

    const { words } = this;
    const at = (print & (SLOTS - 1)) * Word.Count;
    const numbers = segment.seq ^ segment.ack;
    this.doubtful = false;
    this.serial = (this.serial + 1) | 0;
    const matches = words[at + Word.Print] === print && words[at + Word.Numbers] === numbers;
    if (matches && this.repeats(at, segment, time, idsVary, doubled)) return true;
    words[at + Word.Print] = print;
    words[at + Word.Numbers] = numbers;
    words[at + Word.Tap] = segment.tap;
    words[at + Word.Serial] = this.serial;
    this.times[at >> 1] = time;
    return false;
  }

  /** Whether a frame with the headers of the one in this slot is that frame again, and no resend or duplicate ACK. */
  private repeats(at: number, segment: Segment, time: number, idsVary: boolean, doubled: boolean): boolean {
    const { words, times } = this;
    const age = Math.abs(time - times[at >> 1]);
    this.doubtful = segment.length > 0 && (segment.hasTimestamps || idsVary);
    if (idsVary && segment.ipId !== ABSENT && segment.ipId !== 0 && age < SAME_ID_SECONDS) return true;
    if ((words[at + Word.Tap] !== segment.tap || segment.quirks & LINK_RETRY) && age < OTHER_TAP_SECONDS) return true;
    const consumesSequence = segment.length > 0 || (segment.flags & SYN) !== 0;
    const mirrored = age > 0 ? age < MIRROR_SECONDS : ((this.serial - words[at + Word.Serial]) | 0) <= MIRROR_FRAMES;
    if (!(doubled ? age < KNOWN_MIRROR_SECONDS : consumesSequence && mirrored)) return false;
    // One copy for each ACK: a third equal frame is the next duplicate ACK.
    if (!consumesSequence) times[at >> 1] = Number.NEGATIVE_INFINITY;
    return true;
  }
}
