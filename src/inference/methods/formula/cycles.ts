import { REAL_ZERO } from "../../../shapes.js";

/** What has been sent and measured since a transfer began. */
export interface Totals {
  time: number;
  segments: number;
  /** New data only. */
  bytes: number;
  rttSum: number;
  rttCount: number;
}

/** The first loss event ends slow start, whose overshoot spoils the cycle after it too (Klaver's condition 7). */
const SETTLING_EVENTS = 2;

/** The whole teeth of a sawtooth, each from one loss event to the next, over which Klaver measures (§5.1). */
export class Cycles {
  count: number = 0;
  private events: number = 0;
  private first: Totals | undefined = undefined;
  private last: Totals | undefined = undefined;
  /** Sums over the cycles: of the square of the segments in each, and of its longest round trip. */
  private squares: number = 0;
  private peaks: number = REAL_ZERO;

  /** The totals of the whole cycles alone. */
  get totals(): Totals | undefined {
    const { first, last } = this;
    if (!first || !last || this.count === 0) return undefined;
    return {
      time: last.time - first.time,
      segments: last.segments - first.segments,
      bytes: last.bytes - first.bytes,
      rttSum: last.rttSum - first.rttSum,
      rttCount: last.rttCount - first.rttCount,
    };
  }

  /** The standard deviation of their lengths over the mean: 0 for a periodic sawtooth, and about 1 for random loss. */
  get irregularity(): number {
    const mean = (this.totals?.segments ?? 0) / this.count;
    return Math.sqrt(Math.max(0, this.squares / this.count - mean * mean)) / mean;
  }

  /** The round trip at the top of a mean tooth, where the buffer is full. */
  get peakRtt(): number {
    return this.peaks / this.count;
  }

  /** `longestRtt` is the longest since the event before. */
  onLossEvent(totals: Totals, longestRtt: number): void {
    if (++this.events < SETTLING_EVENTS) return;
    if (this.last) {
      this.count++;
      this.squares += (totals.segments - this.last.segments) ** 2;
      this.peaks += longestRtt;
    }
    this.last = { ...totals };
    this.first ??= this.last;
  }
}
