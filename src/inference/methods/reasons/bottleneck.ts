import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Lap } from "./lap.js";

/** Delay within this share of the round trip, or these seconds, is the jitter of hosts and links, and no queue. */
const JITTER_SHARE = 0.05;
const JITTER_SECONDS = 0.0002;
/** A link that is busy for this share of the time, or carries this share of its rate, is full. */
export const NEARLY_ALL = 0.8;
/** A queue of this share of the round trip is more than jitter can feign. */
const DEEP_QUEUE = 0.25;
/** Fewer segments than this give no rate. */
const FEWEST_SEGMENTS = 3;
/** A queue that stands for fewer laps may be one spike of delay. */
const LASTING = 2;
/** The rate of a radio link swings down to about this share of its best. */
const RATE_SWING = 0.5;
/** The longest gap between deliveries, as a share of the lap, on a link that is never idle. */
const UNBROKEN = 0.1;
/** The weight of a new lap in the smoothed rates. */
const GAIN = 0.25;

/**
 * Tells when a flow keeps its bottleneck busy, and at what rate. A segment that took longer than the least round trip
 * was waiting for so long, and all that while the link was at work on those before it. So a link is busy from one ACK
 * to the next if the second segment's wait covers the gap. That needs no knowledge of the link's rate.
 */
export class Bottleneck {
  /** The least round trip of a segment, in seconds. */
  base: number = Number.POSITIVE_INFINITY;
  /** What the latest timed segment spent in queues. */
  wait: number = REAL_ZERO;
  /** Bytes a second while a queue stood: as of the lap being judged, or else as first seen ahead. NaN if none stood. */
  rate: number = Number.NaN;
  /** The highest rate of any one round trip. */
  burst: number = REAL_ZERO;

  private readonly trace: Trace;
  /** Seconds of delay that mean nothing. */
  private jitter: number = REAL_ZERO;
  /** The rate over the last few laps, and the highest that this has been. */
  private smoothed: number = REAL_ZERO;
  private fastest: number = REAL_ZERO;
  /** Laps in a row with a queue, as surveyed and as judged. */
  private deepLaps: number = 0;
  private standingLaps: number = 0;

  constructor(trace: Trace) {
    this.trace = trace;
  }

  /** The same as `base`, or the handshake's if all data so far waited for delayed ACKs. */
  get quickest(): number {
    const { upstream, downstream } = this.trace;
    return Math.min(upstream + downstream || this.base, this.base);
  }

  /** Takes a round trip, which may be NaN. */
  time(rtt: number): void {
    if (rtt < this.base) {
      const { upstreamMeasured, downstreamMeasured, roundTrip, tick } = this.trace;
      this.base = upstreamMeasured && downstreamMeasured ? Math.max(rtt, roundTrip) : rtt;
      this.jitter = Math.max(JITTER_SHARE * this.base, JITTER_SECONDS) + tick;
    }
    this.wait = Math.max(0, rtt - this.base - this.jitter) || 0;
  }

  /** Takes each lap as the survey ends it. */
  survey(lap: Lap): void {
    if (!this.givesRate(lap)) return;
    this.burst = Math.max(this.burst, lap.bytes / Math.max(lap.seconds, this.base));
    this.smoothed += GAIN * (lap.rate - this.smoothed);
    this.fastest = Math.max(this.fastest, this.smoothed);
    this.deepLaps = this.isDeep(lap) && this.stands(lap) ? this.deepLaps + 1 : 0;
    if (Number.isNaN(this.rate) && this.deepLaps >= LASTING) this.rate = lap.rate;
  }

  /**
   * Takes each lap as it is judged. Returns whether a queue of the flow's own stood through it. A flight that is `held`
   * to one size sets its own rate, so a shallow queue speaks for the link only if deliveries never paused.
   */
  follow(lap: Lap, held: boolean): boolean {
    const stands = this.stands(lap) && (!held || this.isDeep(lap) || lap.longestGap <= UNBROKEN * lap.seconds);
    if (!this.givesRate(lap)) return stands;
    this.standingLaps = stands ? this.standingLaps + 1 : 0;
    if (this.standingLaps >= LASTING) this.rate = this.rate + GAIN * (lap.rate - this.rate) || lap.rate;
    return stands;
  }

  isDeep(lap: Lap): boolean {
    return lap.rtt - this.base >= DEEP_QUEUE * this.base + this.jitter;
  }

  /** A shallow queue may be jitter or other traffic's, so it counts only near the best rate that the flow has had. */
  private stands(lap: Lap): boolean {
    if (!this.carriesEnough(lap) || lap.queued < NEARLY_ALL * lap.seconds || !lap.spread) return false;
    return this.isDeep(lap) || lap.rate >= RATE_SWING * this.fastest;
  }

  private carriesEnough(lap: Lap): boolean {
    return lap.acks > 1 && lap.seconds > 0 && lap.bytes >= FEWEST_SEGMENTS * this.trace.size.bytes;
  }

  /** A lap that a change of state cut short may hold a single burst of ACKs. */
  private givesRate(lap: Lap): boolean {
    return this.carriesEnough(lap) && 2 * lap.seconds >= this.base;
  }
}
