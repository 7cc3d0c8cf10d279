import type { Acknowledgment, Moment, Terms, Transmission } from "./moment.js";

/** Gathers the three kinds of evidence that an episode of recovery was needless. */
export class UndoEvidence {
  armed: boolean = false;
  /** Retransmissions that no DSACK has yet reported, and the bytes that they lie in. */
  private unreported: number = 0;
  private start: number = 0;
  private end: number = 0;
  private firstResendTsVal: number = 0;
  /** F-RTO: the segments sent before a timeout from the open state, until more is resent; else 0. */
  private sentBeforeTimeout: number = 0;

  copy(from: UndoEvidence): void {
    this.armed = from.armed;
    if (!from.armed) return;
    this.unreported = from.unreported;
    this.start = from.start;
    this.end = from.end;
    this.firstResendTsVal = from.firstResendTsVal;
    this.sentBeforeTimeout = from.sentBeforeTimeout;
  }

  begin({ ack, outstanding }: Moment, first: Transmission, byTimer: boolean): void {
    this.armed = true;
    this.unreported = 0;
    this.start = ack.cumulative;
    this.end = first.end;
    this.firstResendTsVal = first.tsVal;
    this.sentBeforeTimeout = byTimer ? ack.una + outstanding : 0;
  }

  /** `byTimer` tells a repeated timeout from the resends of slow start, which show that F-RTO has given up. */
  onResend(resend: Transmission, byTimer: boolean): void {
    this.unreported++;
    this.end = Math.max(this.end, resend.end);
    if (!byTimer) this.sentBeforeTimeout = 0;
  }

  /** RFC 3708 §3: every retransmission arrived twice. This may come after recovery has ended. */
  byDsack(ack: Acknowledgment, terms: Terms): boolean {
    if (!this.armed || ack.dsackEnd <= Math.max(ack.dsackStart, this.start) || ack.dsackStart >= this.end) return false;
    this.unreported -= Math.ceil((ack.dsackEnd - ack.dsackStart) / terms.mss);
    return this.unreported <= 0;
  }

  /** RFC 3522 §3.2: an ACK that advances echoes a time before the first retransmission. */
  byEifel(ack: Acknowledgment, terms: Terms): boolean {
    return this.armed && terms.timestamps && ack.advanced > 0 && ((ack.tsEcr - this.firstResendTsVal) | 0) < 0;
  }

  /** RFC 5682 §2.1 and §3.1: data from before the timeout, never resent, is reported after the sender tried new data. */
  byFrto(moment: Moment, coversResend: boolean): boolean {
    return this.armed && !coversResend && (moment.lowestOriginal ?? Number.POSITIVE_INFINITY) < this.sentBeforeTimeout;
  }
}
