import type { Cause } from "../../../annotation/annotation.js";
import { type Ack, type Send, windowEnd } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import {
  BY_BUFFER,
  BY_NOTHING,
  BY_RECEIVER,
  BY_WINDOW,
  type Hold,
  type Moment,
  type Terms,
} from "../../machine/moment.js";
import { FAST_RECOVERY, FAST_RETRANSMIT, LOSS_RECOVERY, OPEN, TIMEOUT } from "../../machine/recovery.js";
import { edgeResent, lowestOriginal, windowSegments } from "../../view/repairs.js";
import { Writes } from "../../view/writes.js";
import type { History } from "./history.js";
import type { Survivor } from "./survivor.js";

/**
 * How far the sender has got, which is the same on every path, and the one `Moment` that is filled in for each path's
 * machine in turn. The sender's view keeps a list of what is in flight; a path works that out from the ACK alone.
 */
export class Progress implements Moment {
  /** Before the send in hand: the pieces and the sends, and one past the piece last sent. */
  pieces: number = 0;
  sends: number = 0;
  nextPiece: number = 0;
  /** The last piece emptied the sender's buffer. */
  dry: boolean = true;

  private readonly writes: Writes = new Writes();

  time: number = REAL_ZERO;
  ack: Ack;
  flight: number = 0;
  span: number = 0;
  outstanding: number = 0;
  hold: Hold = BY_WINDOW;
  afterDry: boolean = false;
  rtt: number = Number.NaN;
  newlyLost: number = 0;
  deliveredBefore: number = REAL_ZERO;
  deliverySeconds: number = Number.NaN;

  private readonly trace: Trace;
  private readonly terms: Terms;

  constructor(trace: Trace, terms: Terms) {
    this.trace = trace;
    this.terms = terms;
    this.ack = trace.acks.at(0);
  }

  // A machine seldom asks for these.
  get receiveWindow(): number {
    return windowSegments(this.ack, this.terms.mss);
  }

  get delivered(): number {
    return this.ack.una + this.ack.sacked;
  }

  get edgeResent(): boolean {
    return edgeResent(this.ack, this.trace.pieces, this.sends);
  }

  get lowestOriginal(): number | undefined {
    return lowestOriginal(this.ack, this.sends);
  }

  /** Moves past a send that every path has made. */
  pass(send: Send, ack: Ack): void {
    this.sends = send.index + 1;
    if (send.original) this.nextPiece = send.original.piece + 1;
    if (!send.isNew) return;
    this.pieces = send.piece + 1;
    this.writes.add(send, ack);
    this.dry = this.writes.ended;
  }

  /** The path reads its next ACK. */
  read(path: Survivor, history: History): void {
    const { acks } = this.trace;
    const { machine } = path;
    const before = acks.at(path.ack);
    const ack = acks.at(++path.ack);
    path.burst = 0;
    this.time = ack.time;
    this.describe(path, ack, machine.phase !== OPEN);
    this.rtt = ack.newest?.timed ? ack.time - history.sentAt(ack.newest.index) : Number.NaN;
    this.newlyLost = machine.phase === OPEN ? 0 : Math.max(0, ack.drained - before.drained - ack.delivered);
    if (machine.kind.paces) {
      const newest = ack.answered > before.answered ? ack.answered - 1 : -1;
      this.deliveredBefore = history.delivered(newest);
      this.deliverySeconds = history.deliverySeconds(newest, ack.time);
    }
    machine.onAck(this);
  }

  /** What the path would hold against its window after `send`. */
  usedAfter(path: Survivor, send: Send, ack: Ack): number {
    this.describeSend(path, send, ack, path.machine.phase !== OPEN);
    return path.machine.used(this);
  }

  /** The path sends, at `time`. */
  send(path: Survivor, send: Send, ack: Ack, time: number, cause: Cause | undefined): void {
    const { machine } = path;
    if (cause === "timeout") path.firstSend = send.index;
    this.time = time;
    this.describeSend(path, send, ack, machine.phase !== OPEN || cause === "fast");
    if (cause === "timeout") this.flight = this.span = 1;
    this.afterDry = send.isNew && this.dry && send.index > 0;
    // A sender that saves up for a burst counts as held by its window.
    if (!send.short && machine.window.cwnd - this.flight < Math.max(2, path.chunk)) this.hold = BY_WINDOW;
    else if (send.end + 2 * this.terms.mss > windowEnd(ack)) this.hold = BY_RECEIVER;
    else this.hold = path.buffer < Number.POSITIVE_INFINITY ? BY_BUFFER : BY_NOTHING;
    if (ack.cumulative >= 0) path.most = Math.max(path.most, send.end - ack.cumulative);
    // A buffer that holds two segments more than was thought is no longer known.
    if (path.most > path.buffer)
      path.buffer = path.most < path.buffer + 2 * this.terms.mss ? path.most : Number.POSITIVE_INFINITY;
    if (machine.onSend(this, send, cause) & (TIMEOUT | FAST_RETRANSMIT)) path.firstSend = send.index;
    path.burst++;
  }

  private describeSend(path: Survivor, send: Send, ack: Ack, recovering: boolean): void {
    this.describe(path, ack, recovering);
    if (send.isNew) this.outstanding++;
    if (send.isNew || (recovering && (this.terms.sack || path.machine.phase === LOSS_RECOVERY))) this.flight++;
    this.span = Math.max(1, (send.original?.piece ?? ack.una) + 1 - ack.una);
  }

  private describe(path: Survivor, ack: Ack, recovering: boolean): void {
    const { phase } = path.machine;
    this.ack = ack;
    this.outstanding = Math.max(0, this.pieces - ack.una);
    this.span = Math.max(0, this.nextPiece - ack.una);
    if (phase === LOSS_RECOVERY) {
      this.flight = this.terms.sack ? Math.max(0, this.sends - Math.max(ack.drained, path.firstSend)) : this.span;
    } else if (this.terms.sack && recovering && (phase === FAST_RECOVERY || ack.sacked > 0)) {
      this.flight = Math.max(0, this.sends - ack.drained);
    } else {
      this.flight = Math.max(0, this.outstanding - ack.sacked);
    }
  }
}
