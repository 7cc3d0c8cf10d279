import { missedByCapture, type Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import { Contest, type Verdict } from "../evidence/contest.js";
import { Estimate } from "../evidence/estimate.js";
import { Priors } from "../evidence/priors.js";
import type { Dialogue } from "../methods/reasons/dialogue.js";
import { Reasons } from "../methods/reasons/reasons.js";
import { TcpdepPairing } from "../methods/tcpdep/viterbi.js";
import { CaptureOrderPairing } from "../pairing/capture-order.js";
import { locate, type Position } from "../pairing/capture-point.js";
import type { Pairing } from "../pairing/pairing.js";
import { TimestampPairing } from "../pairing/timestamps.js";
import type { Annotator } from "../results/annotator.js";
import { PaperTally } from "../results/paper-tally.js";
import { Tally } from "../results/tally.js";
import { END, type Horizon } from "./horizon.js";
import { Replay } from "./replay.js";

/** An ACK that passed the capture point this long ago has reached the sender. */
const LONGEST_UPSTREAM = 5;

/** Takes one sender's trace through pairing, the sender's view and the models, a block at a time. */
export class Sender {
  readonly trace: Trace;
  readonly priors: Priors;
  readonly position: Position;
  readonly pairing: Pairing;
  readonly search: TcpdepPairing | undefined = undefined;
  readonly view: Replay;
  readonly tally: Tally = new Tally();
  readonly papers: PaperTally | undefined;
  readonly estimate: Estimate;
  readonly reasons: Reasons;
  /** False if the pairing gives only the latest ACK that the sender can have seen. */
  readonly viewKnown: boolean;
  contest: Contest | undefined = undefined;
  verdict: Verdict | undefined = undefined;

  private readonly annotator: Annotator | undefined;

  /** `ended` says that the trace is whole. */
  constructor(trace: Trace, dialogue: Dialogue, annotator: Annotator | undefined, ended: boolean, papers: boolean) {
    this.papers = papers ? new PaperTally() : undefined;
    this.trace = trace;
    this.annotator = annotator;
    this.position = locate(trace);
    this.priors = new Priors(trace, this.position.inCaptureOrder ? 0 : this.position.upstream, ended);
    this.view = new Replay(trace, this.priors, this.position);
    const { inCaptureOrder, upstream } = this.position;
    const echoes = trace.hasTimestamps && trace.peer.acknowledges && !trace.slowTimestamps;
    this.viewKnown = inCaptureOrder || !Number.isNaN(upstream);
    this.estimate = new Estimate(this.priors, this.viewKnown, trace);
    this.reasons = new Reasons(trace, dialogue, this.viewKnown);
    if (inCaptureOrder || !this.viewKnown || !trace.peer.acknowledges)
      this.pairing = new CaptureOrderPairing(trace, this.view);
    else if (echoes)
      this.pairing = new TimestampPairing(trace, this.view, upstream, Math.max(this.priors.firstFlight, 2));
    else this.pairing = this.search = new TcpdepPairing(trace, this.view, this.priors, upstream);
    this.view.rounds.distant = this.pairing.method === "timestamps";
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
    this.priors.refresh(trace);
    view.refresh();
    pairing.pair(until, this.sendsUpTo(horizon.searched));
    trace.sends.dropBefore(until);
    if (trace.sends.size === 0) this.readTrailingAcks(horizon);
    if (horizon === END) view.rounds.finish();

    this.conclude(horizon.settled);
    if (horizon === END) this.reasons.finish();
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
    const { view, estimate, trace, reasons, annotator } = this;
    const { steps } = view;
    let count = steps.length;
    while (count > 0 && steps[count - 1].frame > frame) count--;
    if (count > 0) {
      this.contest ??= new Contest(this.priors, this.search);
      const resolution = this.pairing.resolution + trace.tick;
      const conditions = { paced: view.rounds.pacing.evident, resolution, distant: !this.position.inCaptureOrder };
      this.verdict = this.contest.run(steps, count, conditions);
      reasons.look(steps, count);
      for (let i = 0; i < count; i++) {
        const step = steps[i];
        estimate.update(step, i, this.verdict);
        reasons.add(step, estimate);
        // The sender has run out only because the queue took all that it had.
        if (reasons.draining && estimate.limit === "sender") estimate.limit = "network";
        this.tally.add(step, estimate, this.viewKnown);
        this.papers?.add(step, estimate, this.viewKnown);
        if (step.send && missedByCapture(step.send)) trace.faults.add("capture_gaps");
        annotator?.add(step, estimate, reasons, this.position.inCaptureOrder);
      }
      steps.splice(0, count);
    }
    annotator?.catchUp(frame);
  }
}
