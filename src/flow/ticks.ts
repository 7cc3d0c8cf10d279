/** Seconds: the timer interrupts of operating systems, and the decimals to which tools round. The finest first. */
const TICKS: readonly number[] = [1e-3, 2e-3, 4e-3, 5e-3, 8e-3, 0.01, 1 / 64, 1 / 60, 0.02, 0.05, 0.1, 0.25, 0.5, 1];
/** A step may be off by this share of a tick, since the 15.625 ms of Windows is often stored as 15 or 16. */
const JITTER = 0.05;
/** And by this share of itself, since the same tick is 15.6 ms on some machines. */
const DRIFT = 0.002;
/** So many steps seldom share a divisor by chance. */
const CONVINCING_STEPS = 8;
/** So many frames for each step cannot all have passed at once, however few the steps are. */
const CROWD = 24;

/** Finds the resolution of a clock from the times that it gave: frames share a time, and all steps are whole ticks. */
export class Ticks {
  /** A bit for each of `TICKS` that divides every step so far. A fine clock clears them all at once. */
  candidates: number = (1 << TICKS.length) - 1;
  private last: number;
  private steps: number = 0;
  private ties: number = 0;

  /** `last` is the time before the first that it will be given, if there is one. */
  constructor(last: number = Number.NaN) {
    this.last = last;
  }

  /** Seconds, or 0 unless the clock is known to be coarse. */
  get tick(): number {
    const { candidates, steps, ties } = this;
    const convincing = ties >= CROWD * (steps + 1) || (ties > 0 && steps >= CONVINCING_STEPS);
    return candidates !== 0 && convincing ? TICKS[31 - Math.clz32(candidates)] : 0;
  }

  add(time: number): void {
    const step = Math.abs(time - this.last);
    this.last = time;
    if (step === 0) this.ties++;
    if (!(step > 0)) return;
    this.steps++;
    if (step < TICKS[0] / 2) this.candidates = 0;
    for (let i = 0; this.candidates >> i !== 0; i++) {
      const whole = Math.max(1, Math.round(step / TICKS[i])) * TICKS[i];
      if (Math.abs(step - whole) > JITTER * TICKS[i] + DRIFT * step) this.candidates &= ~(1 << i);
    }
  }
}
