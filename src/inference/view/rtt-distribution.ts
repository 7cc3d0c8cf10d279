import type { RttSummary } from "../../annotation/papers.js";
import { microseconds } from "./rounding.js";

const KEPT = 2048;

/** Percentiles of a flow's round trips in bounded memory: past a limit, evenly spaced samples stand for all. */
export class RttDistribution {
  private count: number = 0;
  private min: number = Number.POSITIVE_INFINITY;
  private stride: number = 1;
  /** The first `size` are samples. */
  private readonly kept: number[] = [Number.NaN];
  private size: number = 0;

  add(sample: number): void {
    if (sample < this.min) this.min = sample;
    if ((this.count++ & (this.stride - 1)) !== 0) return;
    const { kept } = this;
    kept[this.size++] = sample;
    if (this.size < KEPT) return;
    this.size = KEPT / 2;
    for (let i = 0; i < this.size; i++) kept[i] = kept[2 * i];
    this.stride *= 2;
  }

  summary(): RttSummary | undefined {
    if (this.count === 0) return undefined;
    const sorted = new Float64Array(this.kept.slice(0, this.size)).sort();
    const at = (share: number): number => microseconds(sorted[Math.round(share * (sorted.length - 1))]);
    return { samples: this.count, min: microseconds(this.min), p5: at(0.05), median: at(0.5), p95: at(0.95) };
  }
}
