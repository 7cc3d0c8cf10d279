import { CONGESTION, TIMEOUT } from "../machine/recovery.js";
import type { Round } from "../view/round.js";
import type { Step } from "../view/step.js";

/** Only a congestion window lets the flight rise by so many segments over so many rounds, and never fall. */
const RISING_ROUNDS = 3;
const LEAST_RISE = 2;

/**
 * Finds where a sender that was joined in mid-connection first shows its window. A flight that merely stands still may be
 * held by a buffer, a rate, or a receive window whose scale the capture missed.
 */
export class Grounding {
  private round: Round | undefined = undefined;
  /** The filled rounds in a row whose flight did not fall, and the flight of the first. */
  private rising: number = 0;
  private first: number = 0;
  /** The filled rounds whose flight fell with no cut. Where it wanders so, each asks for one more round of rising. */
  private falls: number = 0;

  shows({ round, signals, blind }: Step, paces: boolean): boolean {
    if (signals & TIMEOUT) return true;
    if (blind) return false;
    // A paced window comes from the delivery rate, which a sender without data has not shown.
    if (paces) return round.busy && round.open && round.complete && round.confirmed;
    if (signals & CONGESTION && this.round?.filled) return true;
    if (round === this.round) return false;
    this.round = round;
    if (round.filled && round.peak <= round.previousPeak - LEAST_RISE) this.falls++;
    this.rising = round.filled && round.peak >= round.previousPeak ? this.rising + 1 : 0;
    if (this.rising === 1) this.first = round.peak;
    return this.rising >= RISING_ROUNDS + this.falls && round.peak >= this.first + LEAST_RISE;
  }
}
