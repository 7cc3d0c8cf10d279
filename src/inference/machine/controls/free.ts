import type { Flavor } from "../../../annotation/annotation.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Window } from "../window.js";
import { Control, type ControlKind } from "./control.js";

/** Before anything is learnt: Reno's growth, which many controls share, and a cut between Reno's and CUBIC's. */
const FIRST_SLOPE = 1;
const FIRST_BETA = 0.6;
/** Faster growth is followed by correction alone. */
const STEEPEST = 3;
/** Controls in use cut to between a half and nine tenths, and most repeat their last cut more nearly than that. */
const FIRST_CUT_DOUBT = 0.25;
const CUT_DOUBT = 0.1;
/** The rounds of experience that the slope in hand counts for, against each correction. */
const MEMORY_ROUNDS = 1;

/**
 * The sender that nobody modelled. It grows at the slope, and cuts by the factor, that the corrections to its window
 * have lately shown. It always competes, so that a named control has to foretell the packets better than that.
 */
class Free extends Control {
  /** Segments gained for each window acknowledged. */
  private slope: number = REAL_ZERO + FIRST_SLOPE;
  private beta: number = FIRST_BETA;
  private cuts: number = 0;
  /** The window before the last cut, and the windows acknowledged since that or the last correction. */
  private cutFrom: number = REAL_ZERO;
  private rounds: number = REAL_ZERO;
  private error: number = REAL_ZERO;

  override get cutDoubt(): number {
    return this.cuts > 1 ? CUT_DOUBT : FIRST_CUT_DOUBT;
  }

  override copy(from: this): void {
    this.slope = from.slope;
    this.beta = from.beta;
    this.cuts = from.cuts;
    this.cutFrom = from.cutFrom;
    this.rounds = from.rounds;
    this.error = from.error;
  }

  grow(window: Window, acked: number): void {
    const left = window.slowStart(acked);
    if (left === 0) return;
    this.rounds += left / window.cwnd;
    if (this.rounds > 1.5) this.cutFrom = 0;
    if (this.slope > 0) window.increase(left, window.cwnd / this.slope);
  }

  cut(window: Window, used: number): void {
    window.ssthresh = window.share(used, this.beta);
    this.cuts++;
    this.error = 0;
    this.cutFrom = used;
    this.rounds = 0;
  }

  override onMove(window: Window, cwnd: number): void {
    if (window.inSlowStart && cwnd > window.cwnd) return;
    if (this.cutFrom > 0) {
      this.beta = Math.min(Math.max(cwnd / this.cutFrom, 0.5), 0.9);
      return;
    }
    // One segment either way may only be the rounding of an increase that came a little sooner or later.
    this.error += cwnd - Math.floor(window.cwnd);
    if (Math.abs(this.error) <= 1) return;
    const slope = this.slope + Math.min(Math.max(this.error, -3), 3) / (this.rounds + MEMORY_ROUNDS);
    this.slope = Math.min(Math.max(slope, 0), STEEPEST);
    this.error = 0;
    this.rounds = 0;
  }
}

export const FREE: ControlKind = {
  name: "free",
  recovery: "whole",
  paces: false,
  flavor: (): Flavor => "unknown",
  share: (): number => 0.04,
  create: (): Control => new Free(),
};
