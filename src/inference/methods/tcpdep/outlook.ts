import { type Ack, NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";

/**
 * What the next retransmission says about the sends before it. A sender repairs a loss before it sends anything new, so
 * until then it has not seen the ACKs that show the loss; and it repairs it at once, so all that it sent after the lost
 * segment was in flight together. That is known ahead, and keeps the paths that will turn out right from being dropped.
 */
export class Outlook {
  /** The flight at the next loss, and the sends until it is resent. Infinite if that says nothing of the window. */
  flight: number = Number.POSITIVE_INFINITY;
  distance: number = Number.POSITIVE_INFINITY;
  /** The largest flight at a loss so far. */
  largest: number = 0;
  /** The next send is new data that the capture lacks, with no IP ID to place it by. */
  unseenNext: boolean = false;

  private readonly trace: Trace;
  /** The next retransmission, or where the search for one has got to. */
  private next: number = 0;
  private lost: Send | undefined = undefined;
  /** The last send up to there that ended the sender's data. */
  private lastShort: number = -1;

  /** The highest recent retransmission, the last whose bytes are unknown, and whether `lost` may not be the last copy. */
  private lastResend: Send | undefined = undefined;
  private lastUnknown: number = -1;
  private doubtful: boolean = false;

  constructor(trace: Trace) {
    this.trace = trace;
  }

  /** Moves on to `send`. */
  observe(send: Send): void {
    const { sends } = this.trace;
    if (this.next <= send.index) {
      this.next = send.index + 1;
      this.lost = undefined;
    }
    for (; !this.lost && this.next < sends.end; this.next++) {
      const later = sends.at(this.next);
      if (later.isNew && later.short) this.lastShort = this.next;
      if (!later.isNew && !later.previous) this.lastUnknown = this.next;
      if (later.isNew || !later.previous) continue;
      this.lost = later.previous;
      // Holes are repaired in order, so one that has been passed over was resent before, unseen.
      const passedOver =
        this.lastResend !== undefined && this.lastResend.index > this.lost.index && this.lastResend.start > later.start;
      this.doubtful = this.lost.isNew && (passedOver || this.lastUnknown > this.lost.index);
      if (!passedOver) this.lastResend = later;
      break;
    }
    const following = send.index + 1 < sends.end ? sends.at(send.index + 1) : send;
    this.unseenNext = following.isNew && !following.captured && following.ipId === NONE;
    const { lost } = this;
    const shows =
      lost?.isNew === true && !this.doubtful && this.lastShort < send.index && !sends.at(this.next).needless;
    this.flight = shows ? this.next - lost.index : Number.POSITIVE_INFINITY;
    if (shows && this.next === send.index + 1) this.largest = Math.max(this.largest, this.flight);
    this.distance = shows ? this.next - send.index : Number.POSITIVE_INFINITY;
  }

  /** The sends from the lost copy to the retransmission. */
  get span(): number {
    return this.next - (this.lost?.index ?? 0);
  }

  /** Whether a sender that had seen `ack` would already have made that retransmission. */
  isDueAt(ack: Ack, threshold: number, findsLostResends: boolean): boolean {
    const { lost } = this;
    if (!lost || this.doubtful || ack.reordering || !(lost.isNew || findsLostResends)) return false;
    return (
      ack.drained > lost.index &&
      Math.max(ack.sacked, ack.duplicates) >= threshold &&
      (this.trace.usesSack || ack.una === lost.piece)
    );
  }
}
