import { REAL_ZERO } from "../../shapes.js";
import type { Stack } from "./stacks.js";

/** A sender's own estimate of the round trip (RFC 6298 §2). */
export class Timer {
  /** Seconds. Until the first sample, the handshake's round trip, or 0 if there was none. */
  smoothed: number = REAL_ZERO;
  least: number = Number.POSITIVE_INFINITY;
  private variation: number = REAL_ZERO;

  /** `handshake` may be NaN. */
  reset(handshake: number): void {
    this.smoothed = handshake || 0;
    this.variation = this.smoothed / 2;
    this.least = handshake || Number.POSITIVE_INFINITY;
  }

  copy(from: Timer): void {
    this.smoothed = from.smoothed;
    this.least = from.least;
    this.variation = from.variation;
  }

  timeout({ leastTimer, timerAdds }: Stack): number {
    const margin = 4 * this.variation;
    return timerAdds ? this.smoothed + Math.max(leastTimer, margin) : Math.max(leastTimer, this.smoothed + margin);
  }

  add(sample: number): void {
    if (sample < this.least) this.least = sample;
    if (this.smoothed === 0) this.smoothed = sample;
    this.variation += (Math.abs(sample - this.smoothed) - this.variation) / 4;
    this.smoothed += (sample - this.smoothed) / 8;
  }
}
