import { NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Step } from "../../view/step.js";
import type { Entry, Ground, Ledger } from "./ledger.js";
import type { Survey } from "./survey.js";

/** With data in flight, no delivery for so many round trips, and more than the usual 200 ms of a delayed ACK, is a stall. */
const STALL_ROUNDS = 3;
const STALL_SECONDS = 0.25;
/** A policer's bucket fills while the timer runs, so a wait of up to these seconds is part of its toll. */
const POLICED_WAIT = 2;
/** Bytes. Nearly every path carries IPv6's least MTU of 1,280 (RFC 8200 §5), so no smaller segment is lost for its size. */
const ALWAYS_FITS = 1200;

/** Follows the times in which data is unacknowledged and nothing is delivered, and says why. */
export class Stalls {
  /** The latest sample. */
  roundTrip: number;
  /** The receive window has no room for a segment. */
  shut: boolean = false;
  /** A timer has fired since the last delivery. */
  fired: boolean = false;

  private readonly trace: Trace;
  private readonly survey: Survey;
  private readonly ledger: Ledger;
  /** When the last delivery was, or the start of the flight if that is later. */
  private since: number = REAL_ZERO;
  /** Some of the time since then has been booked as a stall. */
  private begun: boolean = false;
  /** The first byte that is unacknowledged. */
  private edge: number = 0;

  constructor(trace: Trace, survey: Survey, ledger: Ledger) {
    this.trace = trace;
    this.survey = survey;
    this.ledger = ledger;
    this.roundTrip = trace.roundTrip;
  }

  /** Takes each step, once the time up to it is booked. `afresh` says that nothing was in flight before it. */
  note({ send, ack, time, rtt, receiveWindow }: Step, afresh: boolean): void {
    if (afresh || (!send && ack.delivered > 0)) {
      this.since = Math.max(time, this.ledger.now);
      this.fired = this.begun = false;
    }
    if (send) return;
    if (rtt > 0) this.roundTrip = rtt;
    this.edge = ack.cumulative;
    this.shut = receiveWindow === 0 && 2 * ack.window <= this.survey.widestWindow;
  }

  /** Whether nothing has been delivered for too long by `time`. */
  lasts(time: number): boolean {
    return time - this.since > STALL_SECONDS + STALL_ROUNDS * this.roundTrip;
  }

  /** Books the time up to a frame. `fires` says that a timer sent it. */
  book(time: number, frame: number, fires: boolean): Entry | undefined {
    this.fired ||= fires;
    const entry = this.ledger.wait(this.ground(time), time, frame, this.begun);
    this.begun = true;
    return entry;
  }

  private ground(time: number): Ground {
    const { trace, survey } = this;
    if (this.shut) return "slow_reader";
    if (!trace.peer.acknowledges || trace.sparse) return "unseen";
    if (time >= (survey.policer?.since ?? Number.NaN) && time - this.since < POLICED_WAIT) return "policer";
    const piece = trace.pieces.holding(this.edge);
    if (piece && vanishes(piece, survey.largestDelivered)) return "black_hole";
    return this.fired ? "timer" : "stall";
  }
}

/**
 * Whether `piece`, at which the ACKs stand, vanishes for its size (RFC 2923 §2.1): nothing so large has arrived, and it
 * got through only in smaller parts, or never though it was resent twice.
 */
function vanishes(piece: Send, largestDelivered: number): boolean {
  const size = piece.end - piece.start;
  if (size <= ALWAYS_FITS || size <= largestDelivered) return false;
  const last = piece.resend;
  if (piece.deliveredBy !== NONE) return last !== undefined && last.end - last.start < size;
  return largestDelivered > 0 && (!piece.captured || last?.previous?.isNew === false);
}
