/**
 * The one currency of evidence: a cost is a negative log likelihood, in nats. Each hypothesis is charged for how badly
 * it foretold the flight of each round, so that one which foretells sharply and rightly beats one which allows anything.
 */
import type { Round } from "../view/round.js";

/** What a sender of a kind does once in twenty or so, such as a resend that its recovery has no place for. */
export const ODDITY = 3;
/** Of the senders that fill a window, about one in eight paces it; as many keep their window when idle. */
export const RARE_SETTING = 2;
/** A hypothesis with this share of the probability is alive, and the range of cwnd must hold its window. */
export const ALIVE = 0.02;
/** The share of rounds in which the right model is far out, from an event that the capture hides, and how far. */
const OUTLIERS = 0.04;
const OUTLIER_SHARE = 0.15;
/** The shares of a paced sender's rounds whose flight is its window, is the last one's, is near that, or is anything. */
const PACED_SHARES: readonly number[] = [0.1, 0.45, 0.3, 0.15];
/** A sender keeps to one of those for a while, so each round moves the shares by this much, and no further than this. */
const SHARE_GAIN = 0.25;
const LEARNT = 0.8;
/** How near, as a share of the flight, beyond what rounding makes it. */
const ROUNDING = 0.5;
const STEADY_WIDTH = 0.015;
const CYCLING_WIDTH = 0.15;
/** BBR's least gain leaves this share of what the path holds. */
const DRAINED = 0.75;

/** The probability of missing by `miss` segments, where the misses are `width` on average. */
function laplace(miss: number, width: number): number {
  return Math.exp(-miss / width) / (1 + 2 * width);
}

function outlier(miss: number, window: number): number {
  const width = 1 + OUTLIER_SHARE * window;
  return 1 / (2 * width * (1 + miss / width) ** 2);
}

/** For a window that had to be corrected by `miss` segments, where `width` was expected. */
export function costOfWindow(miss: number, width: number, window: number): number {
  return -Math.log((1 - OUTLIERS) * laplace(miss, width) + OUTLIERS * outlier(miss, window));
}

/** For a flight that a steady rate keeps at the last one's size. */
export function costOfSteadyFlight({ peak, previousPeak }: Round): number {
  return costOfWindow(Math.abs(peak - (previousPeak || peak / 2)), 1 + STEADY_WIDTH * peak, peak);
}

/** Foretells the flight of a sender that paces. */
export class PacedFlight {
  private readonly learnt: number[] = [...PACED_SHARES];
  private readonly chances: number[] = [0, 0, 0, 0];

  /** For a window of `cwnd` on a path that holds `pipe`. */
  costOf({ peak, previousPeak }: Round, cwnd: number, pipe: number, opening: boolean): number {
    const { learnt, chances } = this;
    const least = Math.min(DRAINED * (pipe || 0), cwnd);
    const anywhere = peak >= least ? 1 / (1 + cwnd - least) : outlier(least - peak, peak) / 4;
    const miss = Math.abs(peak - Math.min(opening ? 2 * previousPeak : previousPeak, cwnd));
    chances[0] = laplace(Math.abs(peak - cwnd), 1 + STEADY_WIDTH * peak);
    chances[1] = previousPeak === 0 ? anywhere : laplace(miss, ROUNDING + STEADY_WIDTH * peak);
    chances[2] = previousPeak === 0 ? anywhere : laplace(miss, 1 + CYCLING_WIDTH * peak);
    chances[3] = anywhere;
    let total = 0;
    for (let i = 0; i < chances.length; i++) {
      chances[i] *= LEARNT * learnt[i] + (1 - LEARNT) * PACED_SHARES[i];
      total += chances[i];
    }
    for (let i = 0; i < chances.length; i++) learnt[i] += SHARE_GAIN * (chances[i] / total - learnt[i]);
    return -Math.log(total);
  }
}

/** The share of uneven rounds: of a sender that ACKs clock, of the same with pacing, and of one that only a clock drives. */
const UNEVEN_CLOCKED = 0.05;
const UNEVEN_PACED = 0.2;
const UNEVEN_BY_CLOCK = 0.6;
/** Hosts and captures differ in this, so those shares count for only so many rounds of experience. */
const RHYTHM_ROUNDS = 10;

/** Foretells whether the bursts of a round top the flight up evenly. */
export class Rhythm {
  private rounds: number = 0;
  private uneven: number = 0;

  costOf(round: Round, byClock: boolean, paced: boolean): number {
    const expected = byClock ? UNEVEN_BY_CLOCK : paced ? UNEVEN_PACED : UNEVEN_CLOCKED;
    const share = (this.uneven + RHYTHM_ROUNDS * expected) / (this.rounds++ + RHYTHM_ROUNDS);
    if (round.uneven) this.uneven++;
    return -Math.log(round.uneven ? share : 1 - share);
  }
}

/** The share of each cost in the whole, as probabilities. One that is no finite number has none, unless all are so. */
export function shares(costs: readonly number[]): number[] {
  const finite = costs.map((cost: number): number => (Number.isFinite(cost) ? cost : Number.MAX_VALUE));
  const least = Math.min(...finite);
  const weights = finite.map((cost: number): number => Math.exp(least - cost));
  const total = weights.reduce((sum: number, weight: number): number => sum + weight, 0);
  return weights.map((weight: number): number => weight / total);
}
