import { BY_NOTHING, BY_WINDOW, type Moment } from "./moment.js";
import type { Timer } from "./timer.js";
import type { Window } from "./window.js";

/** Congestion window validation (RFC 2861, as Linux has it): a window that is not used neither grows nor lasts. */
export class Validation {
  /** In the current window of data: whether cwnd held the sender back, the most outstanding, and where it ends. */
  private limited: boolean = false;
  private mostOutstanding: number = 0;
  private windowEnd: number = 0;
  /** Since cwnd was last used in full: when that was, and the most outstanding. */
  private usedAt: number = Number.NaN;
  private used: number = 0;

  reset(): void {
    this.limited = false;
    this.mostOutstanding = 0;
    this.windowEnd = 0;
    this.usedAt = Number.NaN;
  }

  copy(from: Validation): void {
    this.limited = from.limited;
    this.mostOutstanding = from.mostOutstanding;
    this.windowEnd = from.windowEnd;
    this.usedAt = from.usedAt;
    this.used = from.used;
  }

  mayGrow(window: Window): boolean {
    if (this.limited) return true;
    const { validation } = window.stack;
    if (validation === "none") return true;
    return (window.inSlowStart || validation === "half_used") && window.cwnd < 2 * this.mostOutstanding;
  }

  /** RFC 5681 §4.1, after a pause of `timeouts` times the retransmission timeout. */
  restart(window: Window, timeouts: number, restartWindow: number, time: number): void {
    window.ssthresh = window.remembered();
    const kept = window.stack.afterIdle === "halves" ? Math.floor(window.cwnd / 2 ** (Math.ceil(timeouts) - 1)) : 0;
    window.cwnd = Math.max(kept, Math.min(restartWindow, window.cwnd));
    this.usedAt = time;
    this.used = 0;
  }

  /** After a send. `mayDecay` is false in recovery. */
  noteUse(window: Window, moment: Moment, timer: Timer, restartWindow: number, mayDecay: boolean): void {
    const { outstanding, ack, hold, time } = moment;
    const limited = hold === BY_WINDOW || moment.flight >= window.cwnd;
    if (ack.una >= this.windowEnd || limited || (!this.limited && outstanding > this.mostOutstanding)) {
      this.limited = limited;
      this.mostOutstanding = outstanding;
      this.windowEnd = ack.una + outstanding;
    }
    // A sender that waits for the receiver or for buffer space keeps its window.
    if (!(this.mayGrow(window) || hold !== BY_NOTHING || Number.isNaN(this.usedAt))) {
      this.used = Math.max(this.used, outstanding);
      if (time - this.usedAt < timer.timeout(window.stack)) return;
      const needed = Math.max(this.used, restartWindow);
      if (mayDecay && needed < window.cwnd && window.stack.afterIdle === "halves") {
        window.ssthresh = window.remembered();
        window.cwnd = Math.floor((window.cwnd + needed) / 2);
      }
    }
    this.usedAt = time;
    this.used = 0;
  }
}
