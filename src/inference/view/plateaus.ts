import { REAL_ZERO } from "../../shapes.js";
import type { Round } from "./round.js";

/** Flights that do not grow for this many rounds are held by something other than additive increase. */
const PLATEAU_ROUNDS = 12;
/** A buffer that held so many segments once can do so again, give or take its overheads. */
const SAME_BUFFER = 0.95;
/** The peak of a steady flight wobbles by a pair of segments, and by this share where a pacing timer sets it. */
const WOBBLE = 2;
const PACED_WOBBLE = 0.06;

/** Marks runs of rounds whose peak does not move. */
export class PlateauFinder {
  /** The last rounds of the run, the flight at which it began, and the largest since. */
  private run: Round[] = [];
  private level: number = REAL_ZERO;
  private ceiling: number = REAL_ZERO;
  private highest: number = REAL_ZERO;

  /** A flight that stands below an earlier one is not held by a buffer, so it counts only if the sender is `paced`. */
  add(round: Round, paced: boolean): void {
    const flight = round.mostOutstanding;
    this.highest = Math.max(this.highest, flight);
    const wobble = paced ? Math.max(WOBBLE, PACED_WOBBLE * round.peak) : Math.min(WOBBLE, round.burst);
    if (!round.complete || !round.open || round.previousPeak === 0 || Math.abs(flight - this.level) > wobble) {
      this.run.length = 0;
      this.level = this.ceiling = flight;
    }
    this.ceiling = Math.max(this.ceiling, flight);
    const { run } = this;
    if (run.push(round) < PLATEAU_ROUNDS) return;
    // A window that grows slowly never falls.
    const falls = run.filter((each: Round): boolean => each.peak < each.previousPeak).length;
    const flat = falls > 1 || Math.abs(flight - run[0].mostOutstanding) <= 1;
    if (flat && (paced || this.ceiling + 1 >= SAME_BUFFER * this.highest)) {
      const pinned =
        2 * run.filter((each: Round): boolean => each.mostOutstanding + 1 >= this.ceiling).length > run.length;
      for (const each of run) {
        each.plateau = true;
        each.pinned = pinned;
      }
    }
    run.shift();
  }
}
