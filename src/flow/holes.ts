import { REAL_ZERO } from "../shapes.js";
import type { Faults } from "./faults.js";
import type { Pieces } from "./pieces.js";
import type { Queue } from "./queue.js";
import { type Ack, missedByCapture, NONE, type Send } from "./records.js";
import type { Scoreboard } from "./scoreboard.js";
import { type Silences, TIMER_MARGIN } from "./silences.js";

/** A stretch is at least so many segments or ACKs in a row. A capture that drops a frame in ten seldom misses as many. */
export const STRETCH = 8;
/** So much data at once is a stretch even if the ACKs were seen: it is too much to place among them. */
const LONG_STRETCH = 4 * STRETCH;
/**
 * A capture is sparse if a gap comes before this share of its data frames. While it has all the ACKs, the window is still
 * read to about a tenth with far more missing.
 */
const SPARSE_SHARE = 0.15;
const SPARSE_SHARE_WITH_ACKS = 0.75;
/** Fewer gaps than this give no share. */
const FEWEST_GAPS = 6;
/** Only some gaps among the ACKs can be told, so one for this many in the data shows that both directions suffer. */
const GAPS_FOR_EACH_ACK_GAP = 5;
/** A sender that hears nothing stops within a round trip, or within three if it paces a window of twice the path. */
const DEAF_ROUND_TRIPS = 4;

/** What a data frame's headers say of ACKs that its sender had and the capture lacks. */
export enum MissedAcks {
  None,
  Possible,
  Proven,
}

/**
 * Finds what the capture alone missed, from what the ends went on to do: a receiver cannot acknowledge what was never
 * sent, and a sender cannot go on without ACKs. It marks the records after each stretch, some of them in hindsight.
 */
export class Holes {
  private readonly sends: Queue<Send>;
  private readonly pieces: Pieces;
  private readonly scoreboard: Scoreboard;
  private readonly silences: Silences;
  private readonly faults: Faults;
  /** Data frames, and the gaps between them that were not losses. */
  private frames: number = 0;
  private gaps: number = 0;
  private ackGaps: number = 0;
  /** The newest missed piece, and the missed bytes that the same frame revealed. */
  private missed: Send | undefined = undefined;
  private missedBytes: number = 0;
  /** The next data, or the next ACK, will be the first after a stretch. */
  private markData: boolean = false;
  private markAck: boolean = false;
  /** The first send since the receiver's latest frame, and how many came too late to have done without an ACK. */
  private unanswered: number = NONE;
  private unansweredTime: number = REAL_ZERO;
  private overdue: number = 0;
  /** The first send that ACKs have revealed since the latest data frame, and how many ACKs have revealed any. */
  private revealed: number = NONE;
  private revealing: number = 0;
  private revealedTime: number = 0;
  private dataTime: number = REAL_ZERO;

  constructor(sends: Queue<Send>, pieces: Pieces, scoreboard: Scoreboard, silences: Silences, faults: Faults) {
    this.sends = sends;
    this.pieces = pieces;
    this.scoreboard = scoreboard;
    this.silences = silences;
    this.faults = faults;
  }

  get sparse(): boolean {
    const share = GAPS_FOR_EACH_ACK_GAP * this.ackGaps >= this.gaps ? SPARSE_SHARE : SPARSE_SHARE_WITH_ACKS;
    return this.gaps >= FEWEST_GAPS && this.gaps > share * this.frames;
  }

  /** Whether the capture is known to drop frames. */
  get dropsFrames(): boolean {
    return this.gaps > 0;
  }

  /** Takes a data frame, which logged the sends from `first` on. */
  onData(first: number, time: number, missed: MissedAcks): void {
    const count = this.sends.end - first;
    this.frames++;
    this.revealed = NONE;
    this.dataTime = time;
    if (this.markData) this.markSends(first);
    this.markData = false;
    // After a gap in the data, the ACKs were missed along with it.
    if (this.unanswered === NONE || (count > STRETCH && !this.markAck && this.skips(first))) {
      this.unanswered = first;
      this.unansweredTime = time;
      this.overdue = 0;
    } else if (this.markAck) {
      this.markSends(first);
    } else if (this.sends.end - this.unanswered >= STRETCH && time - this.unansweredTime > TIMER_MARGIN) {
      this.listen(first, time, missed);
    }
  }

  /** Takes any frame from the receiver. `ack` is its record, if it has one, and it revealed the sends from `first` on. */
  onAck(ack: Ack | undefined, first: number, mss: number): void {
    if (ack && ack.advanced >= LONG_STRETCH && this.unanswered !== NONE && !this.markAck) this.lookBack(ack);
    this.unanswered = NONE;
    if (!ack) return;
    if (ack.afterGap || this.dropsFrames) this.doubt(ack);
    if (this.markAck) this.mark(ack);
    this.markAck = false;
    if (first < this.sends.end) this.onRevealing(ack, first);
    if (this.pieces.newestUnseen < ack.una - ack.advanced) return;
    const { gaps } = this;
    for (let piece = ack.firstDelivered; piece; piece = piece.nextDelivered) {
      if (missedByCapture(piece)) this.onMissed(piece, mss);
    }
    // A receiver answers every second segment (RFC 5681 §4.2), so an ACK for more is half a sign that others were missed.
    if (this.gaps > gaps && ack.delivered > 2 && !ack.afterGap) this.ackGaps += 0.5;
  }

  /** Whether an ACK reports as much as two of those before it did. */
  leaps({ index, delivered }: Ack): boolean {
    const { acks } = this.scoreboard;
    if (index - 2 < acks.start) return false;
    const usual = Math.max(acks.at(index - 1).delivered, acks.at(index - 2).delivered);
    return usual > 0 && delivered >= 2 * usual;
  }

  private skips(first: number): boolean {
    return !this.sends.at(first + STRETCH - 1).captured;
  }

  /** Whether the sender goes on as if it had ACKs which the capture lacks. */
  private listen(first: number, time: number, missed: MissedAcks): void {
    if (missed === MissedAcks.None || !this.sends.last().isNew) return;
    const proven = missed === MissedAcks.Proven;
    if (!this.silences.outlasts(time - this.unansweredTime, proven ? 1 : DEAF_ROUND_TRIPS)) return;
    this.overdue += this.sends.end - first;
    if (this.overdue < (proven ? 1 : 2) * STRETCH) return;
    this.faults.add("direction_missing");
    this.markSends(this.unanswered);
    this.markAck = true;
  }

  /**
   * One ACK for several round trips of data that never stopped, and far more than was out before, sums up others. Had
   * those been lost or held up, the sender would have run out of window.
   */
  private lookBack(ack: Ack): void {
    const { sends, silences } = this;
    if (this.unanswered < sends.start || silences.outlasts(ack.time - this.dataTime, 1 / 2)) return;
    const first = sends.at(this.unanswered);
    const flight = first.piece - (ack.una - ack.advanced);
    if (!first.captured || !first.isNew || sends.end - first.index < 2 * flight + LONG_STRETCH) return;
    if (!silences.outlasts(this.dataTime - this.unansweredTime, 2)) return;
    this.faults.add("direction_missing");
    this.markSends(this.unanswered);
    this.markAck = true;
  }

  private onRevealing(ack: Ack, first: number): void {
    const { acks } = this.scoreboard;
    if (this.revealed === NONE) {
      this.revealed = first;
      this.revealing = 0;
      this.revealedTime = ack.time;
    }
    if (++this.revealing >= STRETCH && this.silences.outlasts(ack.time - this.revealedTime, 1)) {
      this.faults.add("direction_missing");
      this.markSends(this.markData ? first : this.revealed);
      this.markData = ack.afterHole = true;
      return;
    }
    // However little was missed, data that was out all through a silence did not take that long to be acknowledged.
    const silence = ack.time - Math.max(this.dataTime, ack.index > acks.start ? acks.at(ack.index - 1).time : 0);
    if (ack.firstDelivered?.captured && this.silences.timerCouldFire(silence, true)) this.markStretch(ack, ack.frame);
  }

  private onMissed(piece: Send, mss: number): void {
    const { missed } = this;
    if (missed?.piece !== piece.piece - 1) this.gaps++;
    this.missedBytes = (missed?.frame === piece.frame ? this.missedBytes : 0) + piece.end - piece.start;
    this.missed = piece;
    if (this.missedBytes < STRETCH * mss || piece.afterHole) return;
    if (this.missedBytes >= LONG_STRETCH * mss) this.markStretch(undefined, piece.frame);
    // A burst of data alone leaves the ACKs, and so the flight, in plain view. In a stretch they leap as well.
    const { acks } = this.scoreboard;
    const next = acks.search((ack: Ack): boolean => ack.frame >= piece.frame);
    for (let k = Math.min(next, acks.end - 1); k >= next - 1 && k > acks.start; k--) {
      const ack = acks.at(k);
      if (ack.delivered >= STRETCH || ack.cumulative - acks.at(k - 1).cumulative >= STRETCH * mss) {
        this.markStretch(ack, piece.frame);
        return;
      }
    }
  }

  /** Marks the first ACK after a stretch, and the sends from those that `frame` revealed to the first that was seen. */
  private markStretch(ack: Ack | undefined, frame: number): void {
    const { sends } = this;
    this.faults.add("capture_holes");
    if (ack) this.mark(ack);
    this.markData = true;
    for (let i = sends.search((send: Send): boolean => send.frame >= frame); i < sends.end && this.markData; i++) {
      const send = sends.at(i);
      send.afterHole = true;
      send.byTimer = false;
      this.markData = !send.captured;
    }
  }

  private markSends(first: number): void {
    const { sends } = this;
    for (let i = Math.max(first, sends.start); i < sends.end; i++) sends.at(i).afterHole = true;
  }

  /** Takes an ACK of a capture that drops frames. */
  private doubt(ack: Ack): void {
    ack.afterGap ||= this.leaps(ack);
    if (ack.afterGap) this.ackGaps++;
    else if (!this.sparse) return;
    // A missed ACK may have reported any piece before the one that drew this ACK.
    for (let piece = ack.firstDelivered; piece?.nextDelivered; piece = piece.nextDelivered) piece.timed = false;
  }

  /** Earlier ACKs may have reported what this one seems to, so it times nothing. */
  private mark(ack: Ack): void {
    ack.afterHole = true;
    for (let piece = ack.firstDelivered; piece; piece = piece.nextDelivered) piece.timed = false;
  }
}
