import { BY_WINDOW, type Moment } from "./moment.js";
import type { Window } from "./window.js";

/**
 * Congestion window validation (RFC 2861, as Linux has it): a window that is not used does not grow, and shrinks while
 * the sender is idle. The RFC's decay of a window that is only partly used is left out: every ACK resets Linux's clock
 * for it, so a restart always comes first.
 */
export class Validation {
  /** In the current window of data: whether cwnd held the sender back, the most outstanding, and where it ends. */
  private limited: boolean = false;
  private mostOutstanding: number = 0;
  private windowEnd: number = 0;

  copy(from: Validation): void {
    this.limited = from.limited;
    this.mostOutstanding = from.mostOutstanding;
    this.windowEnd = from.windowEnd;
  }

  mayGrow(window: Window): boolean {
    if (this.limited) return true;
    const { validation } = window.stack;
    if (validation === "none") return true;
    return (window.inSlowStart || validation === "half_used") && window.cwnd < 2 * this.mostOutstanding;
  }

  /** RFC 5681 §4.1, after a pause of `timeouts` times the retransmission timeout. */
  restart(window: Window, timeouts: number, restartWindow: number): void {
    window.ssthresh = window.remembered();
    const kept = window.stack.afterIdle === "halves" ? Math.floor(window.cwnd / 2 ** (Math.ceil(timeouts) - 1)) : 0;
    window.cwnd = Math.max(kept, Math.min(restartWindow, window.cwnd));
  }

  /** After a send. */
  noteUse(window: Window, { outstanding, ack, hold, flight }: Moment): void {
    const limited = hold === BY_WINDOW || flight >= window.cwnd;
    if (ack.una >= this.windowEnd || limited || (!this.limited && outstanding > this.mostOutstanding)) {
      this.limited = limited;
      this.mostOutstanding = outstanding;
      this.windowEnd = ack.una + outstanding;
    }
  }
}
