import { OPEN } from "../machine/recovery.js";
import type { Step } from "./step.js";

/** Pacing shows best in the first rounds, before the ACKs come too thick to leave a pause. */
const EARLY_CHANCES = 64;
const EARLY_PAUSES = 5;
const PAUSE_SHARE = 0.01;

/** Looks for a sender that pauses between full segments though no ACK came between them: only a pacing timer does so. */
export class Pacing {
  private chances: number = 0;
  private pauses: number = 0;
  private earlyPauses: number = 0;

  get evident(): boolean {
    return (
      this.earlyPauses >= EARLY_PAUSES || (this.pauses >= 2 * EARLY_PAUSES && this.pauses > PAUSE_SHARE * this.chances)
    );
  }

  /** Returns whether it paused before `step`. A pause of a whole round trip is the application's, or a timer's. */
  add(step: Step, before: Step, resolution: number, roundTrip: number): boolean {
    if (!step.send?.captured || !before.send?.captured || before.send.short || step.phase !== OPEN || step.cause)
      return false;
    const pause = step.time - before.time;
    this.chances++;
    if (pause <= resolution || pause >= roundTrip) return false;
    this.pauses++;
    if (this.chances <= EARLY_CHANCES) this.earlyPauses++;
    return true;
  }
}
