import { REAL_ZERO } from "../../../shapes.js";

/** Timing noise that every host and capture has, in seconds. */
export const NOISE = 0.00015;
/** A gap of half a round trip is a silence, within these bounds: a radio link's turn, and nearly a timeout. */
const LEAST_SILENCE = 0.02;
const MOST_SILENCE = 0.15;
/** The recent gaps from which the next is predicted. */
const MEMORY = 24;

/** Student's t with three degrees of freedom, in place of the paper's Gaussian: one late packet must not kill a path. */
export function density(residual: number, scale: number): number {
  // 1 / (scale (1 + x² / 3)²) with x = residual / scale, in one division.
  const tail = 3 * scale * scale + residual * residual;
  return (9 * scale * scale * scale) / (tail * tail);
}

/**
 * How well the time of a segment can be foretold from the spacing of those before it, with no ACKs at all. A pairing
 * earns credit only for what it foretells better. Behind a full queue, data comes at the link's rate whichever ACK
 * released it; no pairing then earns anything, and the sender's rules decide.
 */
export class Spacing {
  /** The usual time between segments. */
  meanGap: number = 0.01;
  noise: number = NOISE;
  /** For the send in hand: the time since the segment before, and the density of that gap among the recent ones. */
  gap: number = Number.POSITIVE_INFINITY;
  likelihood: number = REAL_ZERO;
  /** How many times better than that any pairing could foretell it. */
  headroom: number = REAL_ZERO + 1;
  /** Whether the gap is too long for any queue to explain. */
  silence: boolean = false;
  /** How much likelier that gap is within a burst than in general. */
  burstOdds: number = REAL_ZERO + 1;

  private readonly gaps: number[] = [];
  private count: number = 0;
  private lastTime: number = Number.NaN;

  private readonly longGap: number;

  constructor(roundTrip: number) {
    this.longGap = Math.min(Math.max(roundTrip / 2, LEAST_SILENCE), MOST_SILENCE);
  }

  observe(time: number): void {
    const { gaps } = this;
    const gap = time - this.lastTime;
    this.lastTime = time;
    if (Number.isNaN(gap)) return;
    this.silence = gap > this.longGap && gap > 3 * (gaps.length > 0 ? Math.min(...gaps) : 0);
    this.meanGap =
      gaps.length === 0
        ? Math.max(gap, NOISE)
        : this.meanGap + (Math.min(gap, 8 * this.meanGap) - this.meanGap) / Math.min(gaps.length + 1, MEMORY);
    this.meanGap = Math.max(this.meanGap, 1e-6);
    this.noise = Math.max(NOISE, this.meanGap / 20);

    const width = Math.max(this.noise, gap / 20);
    let near = 0;
    let shorter = 0;
    for (let i = 0; i < gaps.length; i++) {
      near += density(gaps[i] - gap, width);
      if (gaps[i] < 0.7 * gap - this.noise) shorter++;
    }
    this.gap = gap;
    this.likelihood = (near + 2 / (gap + this.meanGap + this.noise)) / (gaps.length + 2);
    this.headroom = 1 / (this.noise * this.likelihood);
    // The gaps within bursts are the shortest ones.
    const rank = shorter / Math.max(gaps.length, 1);
    this.burstOdds = rank < 0.2 ? 1 : rank < 0.35 ? 0.5 : 0.1;
    gaps[this.count++ % MEMORY] = gap;
  }
}
