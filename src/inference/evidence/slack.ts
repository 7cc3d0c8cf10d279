import { REAL_ZERO } from "../../shapes.js";
import type { Machine } from "../machine/machine.js";

/** The share of its own movement by which a window that nothing confirms is astray as a rule, and at most. */
export const DRIFT = 0.15;
const MOST_DRIFT = 0.35;
/** Our copy of the sender's retransmission timeout is right to about this share. */
const TIMER_DOUBT = 0.15;
/** No miscount takes a window below this share of a flight that it has had. */
const FALLEN = 0.75;

/** How far the sender's window may be from a machine's, while the packets do not show it. In segments. */
export class Slack {
  /** How far the machine's window has moved since the packets last showed it. */
  moved: number = REAL_ZERO;
  /** The shares of the window that a restart after idleness leaves in doubt. */
  private restartBelow: number = REAL_ZERO;
  private restartAbove: number = 0;
  /** The largest flight since the window last had cause to fall, and whether the flight has since fallen without one. */
  private proven: number = REAL_ZERO;
  private fallen: boolean = false;

  below(cwnd: number): number {
    return MOST_DRIFT * this.moved + this.restartBelow * cwnd;
  }

  above(cwnd: number): number {
    return Math.max(MOST_DRIFT * this.moved + this.restartAbove * cwnd, this.fallen ? 2 * this.proven - cwnd : 0);
  }

  onFlight(flight: number): void {
    if (flight < this.proven) return;
    this.proven = flight;
    this.fallen = false;
  }

  /**
   * A control that watches delay lowers its window with no loss. But a cap on the rate lowers the flight just so, under
   * a window that slow start has taken to twice the largest flight.
   */
  onLowered(cwnd: number): void {
    this.fallen ||= cwnd < FALLEN * this.proven;
  }

  /** The flight has filled the window. */
  clear(): void {
    this.moved = this.restartBelow = this.restartAbove = 0;
  }

  /** A cut shrinks the doubt with the window, and adds its own. */
  onCut({ window, control }: Machine, before: number): void {
    const after = Math.min(window.ssthresh, before);
    this.proven = 0;
    this.fallen = false;
    this.moved = (this.moved * after) / before + (control.cutDoubt * after) / MOST_DRIFT;
  }

  /** A pause that ends near the timer's expiry may have halved the window once more, or once less. */
  onPause({ idleTimeouts, window, stack, restartWindow }: Machine, before: number): void {
    const { cwnd } = window;
    this.moved *= cwnd / before;
    this.proven *= cwnd / before;
    if (stack.afterIdle === "keeps") return;
    if (cwnd <= restartWindow && idleTimeouts > Math.log2(before / cwnd) + 2) this.clear();
    const nearest = Math.round(idleTimeouts);
    if (Math.abs(idleTimeouts - nearest) >= TIMER_DOUBT * nearest) return;
    if (idleTimeouts > nearest) this.restartAbove = Math.max(this.restartAbove, Math.min(1, before / cwnd - 1));
    else this.restartBelow = Math.max(this.restartBelow, Math.min(0.5, 1 - restartWindow / cwnd));
  }
}
