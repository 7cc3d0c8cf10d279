import { CAUSES, Column, CWND_BASES, type EventName, FLAVORS, LIMITS, STATES } from "../../annotation/annotation.js";
import { type AnnotationStore, SenderValues } from "../../annotation/store.js";
import { Queue } from "../../flow/queue.js";
import { missedByCapture, type Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import type { Estimate } from "../evidence/estimate.js";
import type { Reasons } from "../methods/reasons/reasons.js";
import { hundredths } from "../view/rounding.js";
import type { Step } from "../view/step.js";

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
  /** The values of the last step shown. */
  private readonly shown: SenderValues = new SenderValues();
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
  add(step: Step, estimate: Estimate, reasons: Reasons, atSender: boolean): void {
    const { send, ack } = step;
    const { shown } = this;
    if (!send && estimate.event) this.store.setEvent(ack.row, estimate.event);
    if (!send && !atSender && reasons.ongoing === shown.reason) return;
    this.catchUp(step.frame - 1);
    if ((send || atSender) && this.trace.peer.acknowledges) this.show(estimate, step.receiveWindow);
    shown.reason = reasons.ended;
    if (send?.captured) this.annotateData(step, send, estimate);
    else if (send) this.carryOver(step, send, estimate);
    else if (reasons.ongoing !== reasons.ended) this.catchUp(step.frame);
    shown.reason = reasons.ongoing;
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

  private show(estimate: Estimate, receiveWindow: number): void {
    const { shown } = this;
    const { state, ssthresh } = estimate;
    const cwnd = hundredths(estimate.cwnd);
    const known = !Number.isNaN(cwnd);
    shown.state = placeOf(state, STATES, shown.state);
    shown.cwnd = cwnd;
    shown.cwndLow = hundredths(estimate.low);
    shown.cwndHigh = hundredths(estimate.high);
    shown.cwndBytes = Math.round(cwnd * this.trace.size.bytes);
    shown.cwndBasis = placeOf(known ? estimate.basis : undefined, CWND_BASES, shown.cwndBasis);
    shown.ssthresh = ssthresh > 0 && Number.isFinite(ssthresh) ? Math.floor(ssthresh) : Number.NaN;
    shown.inFlight = estimate.inFlight;
    shown.limitedBy = placeOf(known ? estimate.limit : undefined, LIMITS, shown.limitedBy);
    shown.rtt = estimate.rtt;
    shown.rttBasis = placeOf(estimate.rttBasis, CWND_BASES, shown.rttBasis);
    shown.lost = estimate.lost;
    shown.flavor = placeOf(estimate.flavor, FLAVORS, shown.flavor);
    shown.receiveWindow = Number.isFinite(receiveWindow) ? receiveWindow : Number.NaN;
  }

  /** The segments of an offloaded frame share its annotation: the last gives the values, and the first the cause. */
  private annotateData(step: Step, send: Send, estimate: Estimate): void {
    const { store } = this;
    const { row } = send;
    const event = estimate.event ?? this.carried;
    this.carried = undefined;
    store.setSender(row, this.shown);
    if (event) store.setEvent(row, event);
    if (estimate.cause) store.setFirst(row, Column.Retransmission, CAUSES.indexOf(estimate.cause));
    if (estimate.cause && send.needless) store.set(row, Column.Needless, 1);
    if (estimate.triggered) {
      store.setFirst(row, Column.Trigger, step.ack.frame);
      store.setFirst(row, Column.TriggerDelay, send.time - step.ack.time);
    }
  }

  private carryOver(step: Step, unseen: Send, estimate: Estimate): void {
    if (missedByCapture(unseen)) this.carried ??= "capture_gap";
    else if (unseen.original || step.cause) this.carried = estimate.event ?? this.carried ?? "loss_before_capture";
  }
}

/** A word's place in its vocabulary, or -1. It is seldom another than `before`. */
function placeOf<Word>(word: Word | undefined, vocabulary: readonly Word[], before: number): number {
  if (word === undefined) return -1;
  return before >= 0 && vocabulary[before] === word ? before : vocabulary.indexOf(word);
}
