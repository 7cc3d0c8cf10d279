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

export function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ value, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Recognises second copies of a frame among the last few thousand, by a fingerprint of the headers. */
export class DuplicateFilter {
  /** The last frame was no sure copy, but its data and timestamps were those of an earlier one. */
  doubtful: boolean = false;
  /** Every frame reads this one, so it is kept apart, and small enough for the processor's cache. */
  private readonly prints: Int32Array = new Int32Array(SLOTS);
  /** The slot takes 13 bits of a print, so the rest alone would match by chance twice in a million frames. */
  private readonly numbers: Int32Array = new Int32Array(SLOTS);
  private readonly taps: Int32Array = new Int32Array(SLOTS);
  private readonly times: Float64Array = new Float64Array(SLOTS).fill(Number.NEGATIVE_INFINITY);
  /** The slots of the latest frames. */
  private readonly recent: Int32Array = new Int32Array(MIRROR_FRAMES).fill(-1);
  private next: number = 0;

  /**
   * `flowHash` names the direction of the connection. `idsVary` says that its IP IDs tell packets apart, and `doubled`
   * that copies were already seen in this connection: without either, two equal ACKs are real duplicate ACKs.
   */
  isCopy(segment: Segment, time: number, flowHash: number, idsVary: boolean, doubled: boolean): boolean {
    let print = mix(mix(mix(flowHash, segment.seq), segment.ack), segment.length ^ (segment.flags << 24));
    print = mix(print, segment.window ^ (segment.ipId << 16));
    if (segment.hasTimestamps) print = mix(mix(print, segment.tsVal), segment.tsEcr);
    if (segment.sackCount > 0) print = mix(mix(print, segment.sackEdges[0]), segment.sackEdges[1]);

    const slot = print & (SLOTS - 1);
    const numbers = segment.seq ^ segment.ack;
    this.doubtful = false;
    const matches = this.prints[slot] === print && this.numbers[slot] === numbers;
    if (matches && this.repeats(slot, segment, time, idsVary, doubled)) return true;
    this.prints[slot] = print;
    this.numbers[slot] = numbers;
    this.taps[slot] = segment.tap;
    this.times[slot] = time;
    this.recent[this.next] = slot;
    this.next = (this.next + 1) % MIRROR_FRAMES;
    return false;
  }

  /** Whether a frame with the headers of the one in this slot is that frame again, and no resend or duplicate ACK. */
  private repeats(slot: number, segment: Segment, time: number, idsVary: boolean, doubled: boolean): boolean {
    const { times } = this;
    const age = Math.abs(time - times[slot]);
    this.doubtful = segment.length > 0 && (segment.hasTimestamps || idsVary);
    if (idsVary && segment.ipId !== ABSENT && segment.ipId !== 0 && age < SAME_ID_SECONDS) return true;
    if ((this.taps[slot] !== segment.tap || segment.quirks & LINK_RETRY) && age < OTHER_TAP_SECONDS) return true;
    const consumesSequence = segment.length > 0 || (segment.flags & SYN) !== 0;
    const mirrored = age > 0 ? age < MIRROR_SECONDS : this.recent.includes(slot);
    if (!(doubled ? age < KNOWN_MIRROR_SECONDS : consumesSequence && mirrored)) return false;
    // One copy for each ACK: a third equal frame is the next duplicate ACK.
    if (!consumesSequence) times[slot] = Number.NEGATIVE_INFINITY;
    return true;
  }
}
