import { FIN, type Segment, SYN } from "../decode/segment.js";
import { REAL_ZERO } from "../shapes.js";

/** Bytes. Numbers this close to the last ones belong to the same connection without further thought. */
export const NEAR = 1 << 20;
/** Bytes that may have been in flight when a capture began: the largest buffers in use. */
const WIDEST_WINDOW = 1 << 26;
/** While the capture was not looking, a sender may have gone this many times as fast as it had on average. */
const SPEEDUP = 16;

/** The stretch of sequence numbers that one end of a connection has used. They wrap, so `extent` counts the bytes. */
export class Span {
  known: boolean = false;
  /** Its first number, and one past its last. */
  low: number = 0;
  high: number = 0;
  /** `low` is that of its SYN. */
  opened: boolean = false;
  private extent: number = 0;
  /** `high` is that of its FIN. */
  private finished: boolean = false;
  private since: number = REAL_ZERO;

  /** The bytes that it has covered, not counting its SYN. */
  get reached(): number {
    return this.extent - (this.opened ? 1 : 0);
  }

  /** Starts again, at a number that its end is known to have reached. */
  reset(seq: number, time: number): void {
    this.known = true;
    this.low = this.high = seq;
    this.opened = this.finished = false;
    this.extent = 0;
    this.since = time;
  }

  /** Takes a frame from its end. */
  add(segment: Segment, time: number): void {
    const { seq, flags } = segment;
    if (!this.known) this.reset(seq, time);
    if (flags & SYN && !this.opened) {
      this.extent += Math.max(0, (this.low - seq) | 0);
      this.low = seq;
      this.opened = true;
    }
    this.reach((seq + segment.length + (flags & (SYN | FIN) ? 1 : 0)) | 0);
    if (flags & FIN) this.finished = true;
  }

  reach(seq: number): void {
    const advance = (seq - this.high) | 0;
    if (advance <= 0) return;
    this.high = seq;
    this.extent += advance;
  }

  /** Whether a SYN with this number can be the one that opened it, though it is seen late. */
  startsAfter(seq: number): boolean {
    const lead = (this.low - seq) | 0;
    return this.opened ? lead === 0 : !this.known || (lead > 0 && lead < NEAR);
  }

  /**
   * How far `seq` is from its newest number, or infinity if its end cannot have sent that: a jump needs a window, which
   * is at most what was sent before, or time. `silence` is the time since the last frame, and `spare` allows more bytes.
   */
  distance(seq: number, time: number, silence: number, spare: number): number {
    if (!this.known) return 0;
    const jump = (seq - this.high) | 0;
    const window = this.extent + (this.opened ? 0 : WIDEST_WINDOW);
    const rate = silence > 0 ? this.extent / Math.max(time - silence - this.since, silence / SPEEDUP) : 0;
    const ahead = this.finished ? 0 : NEAR + window + SPEEDUP * rate * silence + spare;
    return jump <= ahead && -jump <= window ? Math.abs(jump) : Number.POSITIVE_INFINITY;
  }
}
