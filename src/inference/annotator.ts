import {
  CAUSES,
  Column,
  CWND_BASES,
  type EventName,
  FLAVORS,
  LIMITS,
  SENDER_COLUMNS,
  STATES,
} from "../annotation/annotation.js";
import type { AnnotationStore } from "../annotation/store.js";
import { Queue } from "../flow/queue.js";
import { missedByCapture, type Send } from "../flow/records.js";
import type { Trace } from "../flow/trace.js";
import { hundredths } from "./rounding.js";
import type { Step } from "./view/step.js";
import type { Estimate } from "./window/estimate.js";

const UNKNOWN = Number.NaN;
const NOTHING_KNOWN: readonly number[] = Array.from({ length: SENDER_COLUMNS }, (): number => UNKNOWN);

/** A frame that describes the sender without being one of its segments: an ACK, a probe or a copy. */
class Bystander {
  readonly frame: number;
  readonly row: number;

  constructor(frame: number, row: number) {
    this.frame = frame;
    this.row = row;
  }
}

/** Writes a sender's estimates into the annotations of the frames that describe it. */
export class Annotator {
  private readonly trace: Trace;
  private readonly store: AnnotationStore;
  private readonly bystanders: Queue<Bystander> = new Queue();
  /** The values of the last step shown, by `Column`. */
  private readonly shown: number[] = NOTHING_KNOWN.slice();
  /** What an unseen send did, to be told on the next frame. */
  private carried: EventName | undefined = undefined;

  constructor(trace: Trace, store: AnnotationStore) {
    this.trace = trace;
    this.store = store;
  }

  get waiting(): boolean {
    return this.bystanders.size > 0;
  }

  addBystander(frame: number, row: number): void {
    this.bystanders.push(new Bystander(frame, row));
  }

  /**
   * Away from the sender, an ACK takes effect up to a round trip after it passes. Its frame then repeats the values of
   * the data before it, so that a column or a graph reads as one story.
   */
  add(step: Step, estimate: Estimate, atSender: boolean): void {
    const { send, ack } = step;
    if (!send && estimate.event) this.store.setEvent(ack.row, estimate.event);
    if (!send && !atSender) return;
    this.catchUp(step.frame - 1);
    if (this.trace.peer.acknowledges) this.show(estimate);
    if (send?.captured) this.annotateData(step, send, estimate);
    else if (send) this.carryOver(step, send, estimate);
  }

  /** Gives the latest values to the bystanders up to this frame. */
  catchUp(frame: number): void {
    const { bystanders } = this;
    let next = bystanders.start;
    for (; next < bystanders.end && bystanders.at(next).frame <= frame; next++) {
      this.store.setSender(bystanders.at(next).row, this.shown);
    }
    bystanders.dropBefore(next);
  }

  private show(estimate: Estimate): void {
    const { shown } = this;
    const { state, ssthresh, receiveWindow } = estimate;
    const cwnd = hundredths(estimate.cwnd);
    shown[Column.State] = state ? STATES.indexOf(state) : UNKNOWN;
    shown[Column.Cwnd] = cwnd;
    shown[Column.CwndBytes] = Math.round(cwnd * this.trace.size.bytes);
    shown[Column.CwndBasis] = CWND_BASES.indexOf(estimate.basis);
    shown[Column.Ssthresh] = ssthresh > 0 && Number.isFinite(ssthresh) ? Math.floor(ssthresh) : UNKNOWN;
    shown[Column.InFlight] = estimate.inFlight;
    shown[Column.LimitedBy] = LIMITS.indexOf(estimate.limit);
    shown[Column.Rtt] = estimate.rtt;
    shown[Column.Lost] = estimate.lost;
    shown[Column.Flavor] = FLAVORS.indexOf(estimate.flavor);
    shown[Column.ReceiveWindow] = Number.isFinite(receiveWindow) ? receiveWindow : UNKNOWN;
  }

  /** The segments of an offloaded frame share its annotation: the last gives the values, and the first the cause. */
  private annotateData(step: Step, send: Send, estimate: Estimate): void {
    const { store } = this;
    const { row } = send;
    const event = estimate.event ?? this.carried;
    this.carried = undefined;
    store.setSender(row, this.shown);
    if (event) store.setEvent(row, event);
    if (estimate.cause) store.set(row, Column.Retransmission, CAUSES.indexOf(estimate.cause));
    if (estimate.cause && send.needless) store.set(row, Column.Needless, 1);
    if (estimate.triggered) {
      store.set(row, Column.Trigger, step.ack.frame);
      store.set(row, Column.TriggerDelay, send.time - step.ack.time);
    }
  }

  private carryOver(step: Step, unseen: Send, estimate: Estimate): void {
    if (missedByCapture(unseen)) this.carried ??= "capture_gap";
    else if (unseen.original || step.cause) this.carried = estimate.event ?? this.carried ?? "loss_before_capture";
  }
}
