import { missedByCapture, type Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import type { Annotator } from "../annotator.js";
import { type Fingerprint, fingerprint } from "../fingerprint.js";
import { CaptureOrderPairing } from "../pairing/capture-order.js";
import { locate, type Position } from "../pairing/capture-point.js";
import type { Pairing } from "../pairing/pairing.js";
import { TcpdepPairing } from "../pairing/tcpdep/viterbi.js";
import { TimestampPairing } from "../pairing/timestamps.js";
import { Tally } from "../tally.js";
import { SenderView } from "../view/sender-view.js";
import { Estimate } from "../window/estimate.js";
import { FlavorTest } from "../window/flavor-test.js";
import type { Verdict } from "../window/verdict.js";
import { END, type Horizon } from "./horizon.js";

/** An ACK that passed the capture point this long ago has reached the sender. */
const LONGEST_UPSTREAM = 5;

/** Takes one sender's trace through pairing, the sender's view and the models, a block at a time. */
export class Sender {
  readonly trace: Trace;
  readonly stack: Fingerprint;
  readonly position: Position;
  readonly pairing: Pairing;
  readonly view: SenderView;
  readonly tally: Tally = new Tally();
  readonly estimate: Estimate;
  /** False if the pairing gives only the latest ACK that the sender can have seen. */
  readonly viewKnown: boolean;
  flavors: FlavorTest | undefined = undefined;
  verdict: Verdict | undefined = undefined;

  private readonly annotator: Annotator | undefined;

  constructor(trace: Trace, annotator: Annotator | undefined) {
    this.trace = trace;
    this.annotator = annotator;
    this.position = locate(trace);
    this.stack = fingerprint(trace, this.position.inCaptureOrder ? 0 : this.position.upstream);
    this.view = new SenderView(trace, this.stack, this.position.inReceiver);
    const { inCaptureOrder, upstream } = this.position;
    const echoes = trace.hasTimestamps && trace.peer.acknowledges;
    this.viewKnown = inCaptureOrder || echoes || !Number.isNaN(upstream);
    this.estimate = new Estimate(this.stack, this.viewKnown);
    if (inCaptureOrder || !this.viewKnown || !trace.peer.acknowledges)
      this.pairing = new CaptureOrderPairing(trace, this.view);
    else if (echoes) this.pairing = new TimestampPairing(trace, this.view, upstream, this.stack.initialWindow);
    else this.pairing = new TcpdepPairing(trace, this.view, this.stack, upstream);
    this.view.clock = this.pairing;
  }

  /** Whether anything is still waiting to be settled. */
  get busy(): boolean {
    const { sends, acks } = this.trace;
    return (
      sends.size > 0 ||
      this.view.steps.length > 0 ||
      this.annotator?.waiting === true ||
      this.view.ack.index + 1 < acks.end
    );
  }

  settle(horizon: Horizon): void {
    const { trace, view, pairing } = this;
    const until = this.sendsUpTo(horizon.viewed);
    pairing.pair(until, this.sendsUpTo(horizon.searched));
    trace.sends.dropBefore(until);
    if (trace.sends.size === 0) this.readTrailingAcks(horizon);
    if (horizon === END) view.rounds.finish();

    this.conclude(horizon.settled);
    view.trim();
    trace.acks.dropBefore(Math.min(pairing.oldestAck, view.ack.index));
    trace.trim(view.ack);
  }

  private sendsUpTo(frame: number): number {
    const { sends } = this.trace;
    return sends.search((send: Send): boolean => send.frame > frame);
  }

  /** ACKs after the last send are read once no send that is yet to be captured can have come before them. */
  private readTrailingAcks(horizon: Horizon): void {
    const { acks } = this.trace;
    const seenBy = this.pairing.method === "capture_order" ? horizon.now : horizon.now - LONGEST_UPSTREAM;
    let k = this.view.ack.index;
    while (k + 1 < acks.end && acks.at(k + 1).frame <= horizon.viewed && acks.at(k + 1).time <= seenBy) k++;
    if (k === this.view.ack.index) return;
    this.pairing.skipTo(k);
    this.view.readAcks(k, false);
  }

  private conclude(frame: number): void {
    const { view, estimate, trace, annotator } = this;
    const { steps } = view;
    let count = steps.length;
    while (count > 0 && steps[count - 1].frame > frame) count--;
    if (count > 0) {
      this.flavors ??= new FlavorTest(trace, this.stack, view, steps[0].time);
      this.verdict = this.flavors.run(steps, count, !this.verdict && frame === END.settled);
      for (let i = 0; i < count; i++) {
        const step = steps[i];
        estimate.update(step, i, this.verdict, trace.size.bytes);
        this.tally.add(step, estimate, this.viewKnown);
        if (step.send && missedByCapture(step.send)) trace.faults.add("capture_gaps");
        annotator?.add(step, estimate, this.position.inCaptureOrder);
      }
      steps.splice(0, count);
    }
    annotator?.catchUp(frame);
  }
}
