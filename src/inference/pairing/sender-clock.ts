import { REAL_ZERO } from "../../shapes.js";

/** Seconds for each tick of the timestamp clocks in use (RFC 7323 §5.4 allows 1 ms to 1 s; Linux also has 1 µs). */
const TICKS: readonly number[] = [1e-6, 1e-3, 2e-3, 4e-3, 1e-2, 0.1, 0.2, 0.5, 1];
/** How fast two clocks may run apart. */
const DRIFT = 5e-5;

/** Reads a sender's TSval as a time on the ACKs' clock, to learn how long after an ACK it sent. */
export class SenderClock {
  tick: number = 1e-3;
  private lastTsVal: number;
  private ticks: number = 0;
  /** The least that the sender's clock was ahead of an ACK that it had seen: there, it answered at once. */
  private lead: number = Number.POSITIVE_INFINITY;
  private leadTime: number = REAL_ZERO;
  /** The lead at which its quickest segment took no longer to the capture point than the empty path does. */
  private pathLead: number = Number.NEGATIVE_INFINITY;
  private readonly firstTsVal: number;
  private readonly firstTime: number;
  private calibratedSpan: number = REAL_ZERO;

  constructor(tsVal: number, time: number) {
    this.lastTsVal = tsVal;
    this.firstTsVal = tsVal;
    this.firstTime = time;
  }

  /** Estimates the tick from a later segment. Queues blur short spans, so the nearest usual value is taken. */
  calibrate(tsVal: number, time: number): void {
    const ticks = (tsVal - this.firstTsVal) | 0;
    const span = time - this.firstTime;
    if (this.calibratedSpan > 10 || ticks < 2 || span <= 0) return;
    this.calibratedSpan = span;
    // A queue before the capture point stretches the span, so a short one is no ground for leaving the usual tick.
    const measured = span < 0.5 && span / ticks < 8e-3 && span / ticks > 1e-4 ? 1e-3 : span / ticks;
    const distance = (tick: number): number => Math.abs(Math.log(tick / measured));
    const tick = TICKS.reduce((best: number, each: number): number => (distance(each) < distance(best) ? each : best));
    if (tick !== this.tick) [this.lead, this.pathLead] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    this.tick = tick;
  }

  /**
   * The time that passed from the ACK at `ackTime` to a send stamped `tsVal`. The ACK at `unseenTime`
   * had not yet reached the sender, and that at `seenTime` had; either may be infinite. Until the sender has been seen to
   * answer an ACK at once, `leftBy` is the latest that the send can have left it; after that, it is NaN.
   */
  wait(tsVal: number, ackTime: number, seenTime: number, unseenTime: number, leftBy: number): number {
    this.ticks += (tsVal - this.lastTsVal) | 0;
    this.lastTsVal = tsVal;
    const now = this.ticks * this.tick;
    const drifted = this.lead + DRIFT * Math.max(0, ackTime - this.leadTime);
    // The upper bound follows an ACK path that gets faster, and the lower bound one that gets slower.
    this.lead = Math.min(now - seenTime, Math.max(drifted, now - unseenTime - this.tick));
    // Otherwise the least time that its application took to answer would count as part of the path.
    if (!Number.isNaN(leftBy)) {
      this.pathLead = Math.max(this.pathLead - DRIFT * Math.max(0, ackTime - this.leadTime), now - leftBy);
    }
    this.leadTime = ackTime;
    // Up to a tick is rounding. Beyond that, the rounding is half a tick on average.
    const wait = now - (Number.isNaN(leftBy) ? this.lead : Math.min(this.lead, this.pathLead)) - ackTime;
    return wait > this.tick ? Math.min(2 * (wait - this.tick), wait - this.tick / 2) : 0;
  }
}
