import { Queue } from "../../flow/queue.js";
import type { Send } from "../../flow/records.js";
import { DeliveryMark, GIVEN_UP, GONE, IN_NETWORK, type Step } from "./step.js";

/** Steps kept for segments that are never acknowledged. */
const MAX_KEPT = 1 << 19;

/** Counts the segments in the network as the sender does: sent, and neither delivered nor given up (RFC 6675 §4). */
export class Flight {
  count: number = 0;
  delivered: number = 0;
  /** The step of each send, by the send's index. */
  private readonly sent: Queue<Step> = new Queue();
  /** Sends before this index have been judged delivered or lost. */
  private judged: number = 0;
  private deliveredAt: number = Number.NaN;
  private flightStart: number = Number.NaN;
  /** The last two, shared by all sends until they change. */
  private mark: DeliveryMark | undefined = undefined;

  /** The newest copy of `piece` that the sender has sent so far. */
  latestCopy(piece: Send): Send {
    let copy = piece.resend;
    while (copy && copy.index >= this.sent.end) copy = copy.previous;
    return copy && !copy.isNew ? copy : piece;
  }

  /** `replaces` says that the sender has given up the copy before this one. */
  add(step: Step, send: Send, replaces: boolean): void {
    if (replaces && send.previous) this.markLost(send.previous.index);
    if (this.count === 0) this.moveMark(step.time, step.time);
    this.mark ??= new DeliveryMark(this.deliveredAt, this.flightStart);
    step.mark = this.mark;
    step.delivered = this.delivered;
    const piece = send.original;
    if (piece && (piece.deliveredBy < 0 || piece.deliveredBy > step.ack.index)) this.putInNetwork(step);
    this.sent.push(step);
  }

  /** Takes out what the step's ACK reports, and gives the step its round-trip sample. */
  deliver(step: Step): void {
    let newest: Step | undefined;
    for (let piece = step.ack.firstDelivered; piece; piece = piece.nextDelivered) {
      const latest = this.latestCopy(piece);
      for (let copy: Send | undefined = latest; copy && !copy.isNew; copy = copy.previous) this.remove(copy.index);
      this.remove(piece.index);
      const sent = this.stepOf(latest.index);
      if (sent && (!newest || sent.time >= newest.time)) newest = sent;
    }
    this.moveMark(step.ack.delivered > 0 ? step.time : this.deliveredAt, newest ? newest.time : this.flightStart);
    this.delivered += step.ack.delivered;
    step.delivered = this.delivered;
    if (!newest) return;
    step.rtt = newest.rtt;
    if (!newest.blind && (newest.send?.captured || newest.cause)) step.sampled = newest;
  }

  /** Gives up every send before `index` that is still out, and returns how many those were. */
  loseBefore(index: number): number {
    const before = this.count;
    this.judged = Math.max(this.judged, this.sent.start);
    for (; this.judged < Math.min(index, this.sent.end); this.judged++) this.markLost(this.judged);
    return before - this.count;
  }

  /** After an undo, what was given up and never resent is in flight again. */
  restore(): void {
    for (let index = this.sent.start; index < this.sent.end; index++) {
      const step = this.sent.at(index);
      if (step.fate !== GIVEN_UP || !step.send?.isNew || this.latestCopy(step.send) !== step.send) continue;
      this.putInNetwork(step);
      this.judged = Math.min(this.judged, index);
    }
  }

  /** Forgets the steps that no ACK can still report. */
  trim(una: number, acknowledged: boolean): void {
    const { sent } = this;
    let index = sent.start;
    for (; index < sent.end; index++) {
      const piece = sent.at(index).send?.original;
      if (acknowledged && piece && piece.piece >= una && sent.end - index < MAX_KEPT) break;
      this.remove(index);
    }
    sent.dropBefore(index);
  }

  private moveMark(deliveredAt: number, flightStart: number): void {
    this.deliveredAt = deliveredAt;
    this.flightStart = flightStart;
    this.mark = undefined;
  }

  private putInNetwork(step: Step): void {
    step.fate = IN_NETWORK;
    this.count++;
  }

  private stepOf(index: number): Step | undefined {
    return index >= this.sent.start && index < this.sent.end ? this.sent.at(index) : undefined;
  }

  private remove(index: number): void {
    const step = this.stepOf(index);
    if (!step) return;
    if (step.fate === IN_NETWORK) this.count--;
    step.fate = GONE;
  }

  private markLost(index: number): void {
    const step = this.stepOf(index);
    if (step?.fate !== IN_NETWORK) return;
    step.fate = GIVEN_UP;
    this.count--;
  }
}
