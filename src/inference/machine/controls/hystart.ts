import { REAL_ZERO } from "../../../shapes.js";
import type { Moment } from "../moment.js";
import type { Window } from "../window.js";

/** Linux's `tcp_cubic.c`, and RFC 9406 §4.3, which shares the samples and the rise. */
const LOW_WINDOW = 16;
const MIN_SAMPLES = 8;
const LEAST_RISE = 0.004;
const MOST_RISE = 0.016;
/** ACKs at most this far apart form a train. */
const TRAIN_GAP = 0.002;
/** Linux allows this much for delayed ACKs before it believes a train's length. */
const ACK_ALLOWANCE = 0.001;
/** HyStart++ grows this many times more slowly, for this many rounds, before it leaves slow start. */
const CSS_GROWTH_DIVISOR = 4;
const CSS_ROUNDS = 5;

function rise(rtt: number): number {
  return Math.min(Math.max(rtt / 8, LEAST_RISE), MOST_RISE);
}

/** Ends slow start before a loss does. */
export class Hystart {
  /** The round: the segment that ends it, when it began, its last close ACK, and its RTT samples. */
  private roundEnd: number = 0;
  private roundStart: number = REAL_ZERO;
  private trainEnd: number = REAL_ZERO;
  private roundRtt: number = Number.POSITIVE_INFINITY;
  private samples: number = 0;
  /** HyStart++: the least RTT of the round before, or of the round in which it slowed down, and the rounds since. */
  private baseline: number = Number.POSITIVE_INFINITY;
  private slowRounds: number = 0;

  /** Linux lets it end slow start only once, until a timeout. */
  found: boolean = false;

  /** By how much the growth of slow start is divided. */
  get divisor(): number {
    return this.slowRounds > 0 ? CSS_GROWTH_DIVISOR : 1;
  }

  copy(from: Hystart): void {
    this.found = from.found;
    this.roundEnd = from.roundEnd;
    this.roundStart = from.roundStart;
    this.trainEnd = from.trainEnd;
    this.roundRtt = from.roundRtt;
    this.samples = from.samples;
    this.baseline = from.baseline;
    this.slowRounds = from.slowRounds;
  }

  reset(): void {
    this.roundEnd = 0;
    this.slowRounds = 0;
  }

  /** For an ACK in slow start that gives a sample. */
  onAck(window: Window, moment: Moment, minRtt: number): void {
    const { ack, time, rtt } = moment;
    if (ack.una > this.roundEnd) {
      if (this.slowRounds === 0) this.baseline = this.roundRtt;
      else if (++this.slowRounds > CSS_ROUNDS) window.ssthresh = window.cwnd;
      this.roundEnd = ack.una + moment.outstanding;
      this.roundStart = time;
      this.trainEnd = time;
      this.roundRtt = Number.POSITIVE_INFINITY;
      this.samples = 0;
    }
    const { hystart } = window.stack;
    if (hystart === "linux" && window.cwnd >= LOW_WINDOW && !this.found) this.asLinux(window, time, rtt, minRtt);
    // RFC 9406 §4.3: only the first slow start.
    else if (hystart === "plus" && window.ssthresh === Number.POSITIVE_INFINITY) this.asPlus(rtt);
    else this.slowRounds = 0;
  }

  /** The ACKs fill half a round trip, or the round trip rises above the least ever. */
  private asLinux(window: Window, time: number, rtt: number, minRtt: number): void {
    if (time - this.trainEnd <= TRAIN_GAP) {
      this.trainEnd = time;
      if (time - this.roundStart > (minRtt + ACK_ALLOWANCE) / 2) window.ssthresh = window.cwnd;
    }
    this.roundRtt = Math.min(this.roundRtt, rtt);
    if (this.samples < MIN_SAMPLES) this.samples++;
    else if (this.roundRtt > minRtt + rise(minRtt)) window.ssthresh = window.cwnd;
    this.found = !window.inSlowStart;
  }

  /** RFC 9406 §4.2: the round trip rises above the last round's, and slow start resumes if it falls back. */
  private asPlus(rtt: number): void {
    this.roundRtt = Math.min(this.roundRtt, rtt);
    if (++this.samples < MIN_SAMPLES) return;
    if (this.slowRounds > 0) {
      if (this.roundRtt < this.baseline) this.slowRounds = 0;
    } else if (this.roundRtt >= this.baseline + rise(this.baseline)) {
      this.baseline = this.roundRtt;
      this.slowRounds = 1;
    }
  }
}
