import { REAL_ZERO } from "../../../shapes.js";
import { density, NOISE, type Spacing } from "./spacing.js";

/** The paper's α (§3.2), for the spread and for the trust. The mean follows faster, as queues do. */
const GAIN = 1 / 8;
const MEAN_GAIN = 3 / 4;
/** Recent gaps foretell the next only roughly, so a pairing must do this much better to earn credit. */
const HANDICAP = 1.2;
/** Timing errors are not independent, so their evidence is discounted. */
const WEIGHT = 0.8;
/** The cost of pairing a segment that ends a silence with an ACK from before it. */
const STALE = 8;
const LEAST_TRUST = 0.1;
const MOST_TRUST = 0.9;
/** ACKs have a pattern to be known by if this share of their gaps change. */
const UNEVEN = 0.3;
/** The least ta is known to this share. No timing, however far out, costs more than `WORST`. */
const JITTER = 1 / 20;
const WORST = 4;
/** A ta this many times the usual one has more likely waited for the application than in a queue. */
const THINKING = 1.25;
/** The weight of each ta below the least, which the handshake may have measured behind a queue. */
const BASE_GAIN = 1 / 4;

/**
 * tcpdep's adaptive channel model (§2.2, §3.2): what one path expects of ta, the time from an ACK passing the capture
 * point to its data coming back. Each survivor has its own (per-survivor processing). Costs are negative log ratios of
 * likelihood, against knowing nothing of the ACKs.
 */
export class Channel {
  /** The paper's m and σ. */
  mean: number = REAL_ZERO;
  spread: number = REAL_ZERO;
  /** The least ta so far: the path with empty queues. */
  base: number = REAL_ZERO;
  /** The share of recent bursts whose time the ACK foretold, and not the queue. */
  trust: number = 0.6;

  /** The time between the last two ACKs that were answered, and the share of such times that were unlike the one before. */
  private elapsed: number = REAL_ZERO;
  private unevenness: number = REAL_ZERO + 1;

  /** Whether timing has lately told one ACK from the next. */
  get informative(): boolean {
    return this.trust > 0.5;
  }

  get jitter(): number {
    return JITTER * this.base;
  }

  /** Evenly spaced ACKs all foretell the data alike, so then only the empty path's `upstream` says which is which. */
  identifies(upstream: number): boolean {
    return this.informative && (this.unevenness > UNEVEN || Math.abs(this.mean - upstream) < this.elapsed / 2);
  }

  /** Unless `upstream` was `measured` by a handshake, most of it may be a queue. */
  begin(upstream: number, measured: boolean): void {
    this.mean = upstream;
    this.base = measured ? upstream : upstream / 4;
    this.spread = upstream / 100;
  }

  copy(from: Channel): void {
    this.mean = from.mean;
    this.spread = from.spread;
    this.base = from.base;
    this.trust = from.trust;
    this.elapsed = from.elapsed;
    this.unevenness = from.unevenness;
  }

  /** Two paths that now pair alike see one channel. What each learnt before must not tell them apart. */
  adopt(other: Channel): void {
    if (Math.abs(this.mean - other.mean) >= NOISE) return;
    this.spread = other.spread;
    this.trust = other.trust;
  }

  /** For the first segment that an ACK released, `elapsed` seconds after the one before. */
  costOfAnswer(ta: number, elapsed: number, spacing: Spacing): number {
    const tooFast = Math.min(Math.max(0, this.base - ta) / (this.jitter + 2 * spacing.noise), WORST);
    if (spacing.silence && ta - this.mean > spacing.gap / 2) return STALE;
    return tooFast + this.costOfOdds(this.odds(ta, elapsed, spacing));
  }

  /** For a segment after the sender's buffer ran dry. A sender that keeps running out of data seldom keeps a queue. */
  costOfThinking(ta: number, spacing: Spacing): number {
    const queued = Math.min(Math.max(0, ta - this.base) / (2 * this.jitter + spacing.noise), WORST) / 2;
    return ta > THINKING * this.mean + 10 * NOISE ? queued + STALE / 2 : queued;
  }

  /** No pairing of the send in hand can cost less. */
  bestCost(spacing: Spacing): number {
    return this.costOfOdds(Math.max(1, spacing.headroom / HANDICAP));
  }

  /** For a later segment of the same burst, which should come right behind. */
  costOfFollower(spacing: Spacing): number {
    if (spacing.silence) return STALE;
    return spacing.burstOdds === 1 ? 0 : this.costOfOdds(spacing.burstOdds);
  }

  learn(ta: number, elapsed: number, spacing: Spacing): void {
    const foretold = this.trust * this.odds(ta, elapsed, spacing);
    this.trust += GAIN * (foretold / (foretold + 1 - this.trust) - this.trust);
    this.trust = Math.min(Math.max(this.trust, LEAST_TRUST), MOST_TRUST);
    const surprise = Math.abs(ta - this.mean) / reach(elapsed, spacing);
    this.spread += GAIN * (Math.min(surprise, 4 * (this.spread + spacing.noise)) - this.spread);
    this.unevenness += GAIN * ((Math.abs(elapsed - this.elapsed) > 2 * spacing.noise ? 1 : 0) - this.unevenness);
    this.elapsed = elapsed;
    this.mean += MEAN_GAIN * (ta - this.mean);
    if (ta < this.base && this.informative) this.base += BASE_GAIN * (ta - this.base);
  }

  /** Timing counts only as far as it is trusted. */
  private costOfOdds(odds: number): number {
    return -WEIGHT * Math.log(1 - this.trust + this.trust * odds);
  }

  /** The queue before the capture point has either wandered a little, or is empty. */
  private odds(ta: number, elapsed: number, spacing: Spacing): number {
    const wandered = density(ta - this.mean, spacing.noise + this.spread * reach(elapsed, spacing));
    const empty = density(ta - this.base, 2 * spacing.noise);
    return spacing.likelihood > 0 ? Math.max(wandered, empty / 2) / (HANDICAP * spacing.likelihood) : 1;
  }
}

/** A queue wanders like a random walk: with the square root of time. */
function reach(elapsed: number, spacing: Spacing): number {
  return Math.sqrt(0.5 + Math.max(0, elapsed) / spacing.meanGap / 4);
}
