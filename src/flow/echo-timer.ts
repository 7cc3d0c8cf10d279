import { PSH, type Segment } from "../decode/segment.js";
import { REAL_ZERO } from "../shapes.js";
import { type Delay, HOST_DELAY, Wait } from "./delay.js";
import type { Endpoint } from "./endpoint.js";

/** Seconds. Data that passes so long after an ACK, and does not echo it, had left its sender before the ACK got there. */
const STALE = 5 * HOST_DELAY;
/** Beside a sender only a stalled host, or a loss in the other direction, makes data stale, and never this share of it. */
const STALE_SHARE = 0.25;

/** Times the way to the sender and back by timestamps: from an ACK with a new TSval to the first data that echoes it. */
export class EchoTimer {
  private readonly delay: Delay;
  private timing: boolean = false;
  private tsVal: number = 0;
  private time: number = REAL_ZERO;
  /** The receiver's latest TSval. Until one is known, the next may be old, and the sender may have it already. */
  private known: boolean;
  private newest: number;
  /** Of the data before: it was new and ended in a full segment, and it was pushed. */
  private full: boolean = false;
  private pushed: boolean = false;
  private frames: number = 0;
  private stale: number = 0;

  constructor(sender: Endpoint, receiver: Endpoint) {
    this.delay = sender.delay;
    this.known = receiver.hasTimestamps;
    this.newest = receiver.tsVal;
  }

  /** Whether the data has stood in a queue on its way to the capture, however near the sender is. */
  get queued(): boolean {
    return this.stale > STALE_SHARE * this.frames;
  }

  onAck(tsVal: number, time: number): void {
    if (this.known && ((tsVal - this.newest) | 0) <= 0) return;
    if (this.known && !this.timing) {
      this.timing = true;
      this.tsVal = tsVal;
      this.time = time;
    }
    this.known = true;
    this.newest = tsVal;
  }

  /** Whether the sender has had an ACK that is newer than any in the capture. */
  echoesUnseen(segment: Segment): boolean {
    return this.known && segment.hasTimestamps && ((segment.tsEcr - this.newest) | 0) > 0;
  }

  /** `full` says that the data is new, and ends in a full segment. */
  onData(segment: Segment, time: number, full: boolean): void {
    if (this.timing && ((segment.tsEcr - this.tsVal) | 0) >= 0) {
      this.timing = false;
      if (time >= this.time) this.delay.add(time - this.time, this.waitBefore(segment));
    }
    this.frames++;
    if (time - this.time > STALE && this.timing) this.stale++;
    this.full = full;
    this.pushed = (segment.flags & PSH) !== 0;
  }

  /** A sender that has yet to see an ACK which has passed cannot have sat on the one before it for long. */
  private waitBefore(segment: Segment): Wait {
    const behind = segment.tsEcr !== this.newest;
    if (this.full && (behind || !this.pushed)) return Wait.None;
    return behind ? Wait.Pacing : Wait.Application;
  }
}
