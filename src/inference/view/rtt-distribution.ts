import type { RttSummary } from "../../annotation/papers.js";
import { microseconds } from "./rounding.js";

const KEPT = 2048;

/** Percentiles of a flow's round trips in bounded memory: past a limit, evenly spaced samples stand for all. */
export class RttDistribution {
  private count: number = 0;
  private min: number = Number.POSITIVE_INFINITY;
  private stride: number = 1;
  private kept: number[] = [];

  add(sample: number): void {
    if (sample < this.min) this.min = sample;
    if ((this.count++ & (this.stride - 1)) !== 0) return;
    if (this.kept.push(sample) < KEPT) return;
    this.kept = this.kept.filter((_: number, i: number): boolean => i % 2 === 0);
    this.stride *= 2;
  }

  summary(): RttSummary | undefined {
    if (this.count === 0) return undefined;
    const sorted = new Float64Array(this.kept).sort();
    const at = (share: number): number => microseconds(sorted[Math.round(share * (sorted.length - 1))]);
    return { samples: this.count, min: microseconds(this.min), p5: at(0.05), median: at(0.5), p95: at(0.95) };
  }
}
