import type { Machine } from "../machine/machine.js";

/** The share of its own movement by which a window that nothing confirms is astray as a rule, and at most. */
export const DRIFT = 0.15;
const MOST_DRIFT = 0.35;
/** Our copy of the sender's retransmission timeout is right to about this share. */
const TIMER_DOUBT = 0.15;

/** How far the sender's window may be from a machine's, while the packets do not show it. In segments. */
export class Slack {
  /** How far the machine's window has moved since the packets last showed it. */
  moved: number = 0;
  /** The shares of the window that a restart after idleness leaves in doubt. */
  private restartBelow: number = 0;
  private restartAbove: number = 0;

  below(cwnd: number): number {
    return MOST_DRIFT * this.moved + this.restartBelow * cwnd;
  }

  above(cwnd: number): number {
    return MOST_DRIFT * this.moved + this.restartAbove * cwnd;
  }

  /** The flight has filled the window. */
  clear(): void {
    this.moved = this.restartBelow = this.restartAbove = 0;
  }

  /** A cut shrinks the doubt with the window, and adds its own. */
  onCut({ window, control }: Machine, before: number): void {
    const after = Math.min(window.ssthresh, before);
    this.moved = (this.moved * after) / before + (control.cutDoubt * after) / MOST_DRIFT;
  }

  /** A pause that ends near the timer's expiry may have halved the window once more, or once less. */
  onPause({ idleTimeouts, window, stack, restartWindow }: Machine, before: number): void {
    const { cwnd } = window;
    this.moved *= cwnd / before;
    if (stack.afterIdle === "keeps") return;
    if (cwnd <= restartWindow && idleTimeouts > Math.log2(before / cwnd) + 2) this.clear();
    const nearest = Math.round(idleTimeouts);
    if (Math.abs(idleTimeouts - nearest) >= TIMER_DOUBT * nearest) return;
    if (idleTimeouts > nearest) this.restartAbove = Math.max(this.restartAbove, Math.min(1, before / cwnd - 1));
    else this.restartBelow = Math.max(this.restartBelow, Math.min(0.5, 1 - restartWindow / cwnd));
  }
}
