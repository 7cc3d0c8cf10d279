import { REAL_ZERO } from "../../shapes.js";
import type { Moment } from "./moment.js";

/** Proportional rate reduction (RFC 6937 §3) with Linux's choices. */
export class Prr {
  private priorWindow: number = REAL_ZERO + 1;
  private delivered: number = 0;
  private sent: number = 0;

  copy(from: Prr): void {
    this.priorWindow = from.priorWindow;
    this.delivered = from.delivered;
    this.sent = from.sent;
  }

  /** `delivered` is what the ACK that started the reduction reported. */
  begin(priorWindow: number, delivered: number): void {
    this.priorWindow = priorWindow;
    this.delivered = delivered;
    this.sent = 0;
  }

  onSend(): void {
    this.sent++;
  }

  /** The window after an ACK that delivered data: the flight, and what may be sent now. */
  onAck({ flight, ack, newlyLost }: Moment, ssthresh: number): number {
    this.delivered += ack.delivered;
    return this.window(flight, ssthresh, ack.delivered, ack.advanced > 0 && newlyLost === 0);
  }

  /** `safe` allows the extra segment of the slow-start reduction bound. */
  window(flight: number, ssthresh: number, justDelivered: number, safe: boolean): number {
    let allowed = Math.ceil((this.delivered * ssthresh) / this.priorWindow) - this.sent;
    if (flight <= ssthresh) {
      allowed = Math.min(Math.max(this.delivered - this.sent, justDelivered) + (safe ? 1 : 0), ssthresh - flight);
    }
    return Math.max(1, flight + Math.max(allowed, this.sent === 0 ? 1 : 0));
  }
}
