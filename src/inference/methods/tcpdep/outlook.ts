import { type Ack, NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Machine } from "../../machine/machine.js";
import { OPEN } from "../../machine/recovery.js";
import { COST } from "./costs.js";

/** A repair follows its loss by at most so many windows and so many sends: the first of a recovery, and a later one. */
const LONGEST_REPAIR = 3;
const LONGEST_LATER_REPAIR = 1.15;
const SPARE_SENDS = 16;
/** Past slow start no control gains faster than a segment for each ten acknowledged, or two in a round trip. */
const FASTEST_PRICE = 10;
const FASTEST_SLOPE = 2;
/** A flight this many times that of the last loss would have overflowed the same queue. */
const DEEPER = 1.3;

/**
 * What the next retransmission says about the sends before it. A sender repairs a loss before it sends anything new, so
 * until then it has not seen the ACKs that show the loss; and it repairs it at once, so all that it sent after the lost
 * segment was in flight together. That is known ahead, and keeps the paths that will turn out right from being dropped.
 */
export class Outlook {
  /** The largest flight at a loss so far. */
  largest: number = 0;
  /** The next send is new data that the capture lacks, with no IP ID to place it by. */
  unseenNext: boolean = false;

  private readonly trace: Trace;
  /** The flight at the next loss, and the sends until it is resent. Infinite if that says nothing of the window. */
  private flight: number = Number.POSITIVE_INFINITY;
  private distance: number = Number.POSITIVE_INFINITY;
  /** The next retransmission, or where the search for one has got to, and the copy that it replaces. */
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
    this.lost ??= this.findLoss();
    const following = send.index + 1 < sends.end ? sends.at(send.index + 1) : send;
    this.unseenNext = following.isNew && !following.captured && following.ipId === NONE;
    const { lost } = this;
    const shows = lost?.isNew && !this.doubtful && this.lastShort < send.index && !sends.at(this.next).needless;
    this.flight = shows ? this.next - lost.index : Number.POSITIVE_INFINITY;
    this.distance = shows ? this.next - send.index : Number.POSITIVE_INFINITY;
    if (this.distance === 1) this.largest = Math.max(this.largest, this.flight);
  }

  /** Whether a sender that had seen `ack` would already have made that retransmission. */
  isDueAt(ack: Ack, machine: Machine, findsLostResends: boolean): boolean {
    const { lost } = this;
    if (!lost || ack.drained <= lost.index || this.doubtful || ack.reordering) return false;
    if (!(lost.isNew || findsLostResends) || !(machine.terms.sack || ack.una === lost.piece)) return false;
    const windows = machine.phase === OPEN ? LONGEST_REPAIR : LONGEST_LATER_REPAIR;
    const longest = windows * Math.max(machine.window.cwnd, machine.priorWindow) + SPARE_SENDS;
    return (
      this.next - lost.index <= longest && Math.max(ack.sacked, ack.duplicates) >= machine.stack.duplicateThreshold
    );
  }

  /**
   * What the losses say against a machine with this flight. It cannot be above the flight of the next loss, nor have left
   * slow start too soon to reach that. With no loss to come, a queue is unlikely to outgrow the one that last overflowed.
   */
  costOf({ window, timer, phase }: Machine, wasOpening: boolean, flight: number): number {
    const { cwnd, inSlowStart } = window;
    const { distance, largest } = this;
    if (phase !== OPEN) return 0;
    if (this.flight === Number.POSITIVE_INFINITY) {
      if (timer.smoothed < 2 * timer.least || flight < DEEPER * largest) return 0;
      return largest > 0 ? COST.aboveLastLoss : inSlowStart ? COST.deepQueueRound / cwnd : 0;
    }
    if (flight > this.flight + 2) return inSlowStart ? COST.aboveLossOpening : COST.aboveLoss;
    if (inSlowStart || !wasOpening) return 0;
    const reach = Math.max(cwnd + distance / FASTEST_PRICE, Math.sqrt(cwnd * cwnd + 2 * FASTEST_SLOPE * distance));
    return reach + SPARE_SENDS / 2 < this.flight ? COST.unasked : 0;
  }

  private findLoss(): Send | undefined {
    const { sends } = this.trace;
    for (; this.next < sends.end; this.next++) {
      const later = sends.at(this.next);
      const lost = later.isNew ? undefined : later.previous;
      if (later.isNew && later.short) this.lastShort = this.next;
      if (!later.isNew && !lost) this.lastUnknown = this.next;
      if (!lost) continue;
      // Holes are repaired in order, so one that has been passed over was resent before, unseen.
      const { lastResend } = this;
      const passedOver = lastResend !== undefined && lastResend.index > lost.index && lastResend.start > later.start;
      this.doubtful = lost.isNew && (passedOver || this.lastUnknown > lost.index);
      if (!passedOver) this.lastResend = later;
      return lost;
    }
    return undefined;
  }
}
