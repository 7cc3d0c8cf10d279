import type { Lap } from "./lap.js";

/** Finds runs of laps over which one measure stands still. */
export class Runs {
  private readonly least: number;
  private readonly mark: (lap: Lap) => void;
  /** The first lap of the run that is not marked yet. */
  private unmarked: Lap | undefined = undefined;
  private length: number = 0;
  private level: number = Number.NaN;

  /** Each lap of a run of `least` laps or more is handed to `mark`. */
  constructor(least: number, mark: (lap: Lap) => void) {
    this.least = least;
    this.mark = mark;
  }

  /** A `value` within `tolerance` of the run's mean carries it on. NaN ends it. */
  add(lap: Lap, value: number, tolerance: number): void {
    if (Math.abs(value - this.level) <= tolerance) {
      this.level += (value - this.level) / ++this.length;
      this.unmarked ??= lap;
    } else {
      this.level = value;
      this.length = 1;
      this.unmarked = lap;
    }
    if (this.length < this.least) return;
    for (let each: Lap | undefined = this.unmarked; each && each !== lap; each = each.next) this.mark(each);
    this.mark(lap);
    this.unmarked = undefined;
  }
}
