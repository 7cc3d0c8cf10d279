import type { Ack, Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import type { Priors } from "../evidence/priors.js";
import { FAST_RECOVERY, LOSS_RECOVERY, OPEN, PROBE, TIMEOUT, UNDO } from "../machine/recovery.js";
import { Timer } from "../machine/timer.js";
import { Least } from "../methods/least/least.js";
import { Tcpcsm } from "../methods/tcpcsm/tcpcsm.js";
import type { PairingSink } from "../pairing/pairing.js";
import { Flight } from "../view/flight.js";
import { noteRepairs, windowSegments } from "../view/repairs.js";
import { Rounds } from "../view/rounds.js";
import { Step } from "../view/step.js";
import { Writes } from "../view/writes.js";

/** A shorter round trip only shows that the capture's clock is too coarse to measure it. */
const SHORTEST_RTT = 1e-6;

/** Replays sends and ACKs in the order in which the sender met them, and writes each down as a `Step`. */
export class Replay implements PairingSink {
  /** The steps that have not yet been taken away. */
  readonly steps: Step[] = [];
  /** The newest ACK that the sender has seen. */
  ack: Ack;
  /** The pairing that feeds this view. */
  clock: { readonly resolution: number } = { resolution: 0 };
  readonly rtt: Timer = new Timer();
  readonly tcpcsm: Tcpcsm;
  readonly least: Least;
  readonly rounds: Rounds;

  private readonly trace: Trace;
  private readonly flight: Flight = new Flight();
  private burst: Step | undefined = undefined;
  private last: Step | undefined = undefined;
  private lastSeen: Step | undefined = undefined;
  private sends: number = 0;
  private lastSendTime: number = Number.NaN;
  /** One past the piece last sent, which goes back when the sender does. */
  private nextPiece: number = 0;
  private pieces: number = 0;
  private readonly writes: Writes = new Writes();
  private blind: boolean;

  constructor(trace: Trace, priors: Priors, atReceiver: boolean) {
    this.trace = trace;
    this.ack = trace.acks.at(0);
    this.blind = !trace.fromStart || this.ack.frame === 0;
    this.rtt.reset(trace.handshakeRoundTrip);
    this.tcpcsm = new Tcpcsm(trace, priors, this.rtt);
    const { sends } = trace;
    this.rounds = new Rounds((j: number): boolean => j >= sends.start && j < sends.end && !sends.at(j).captured);
    this.least = new Least(trace, atReceiver);
  }

  send(send: Send, ackIndex: number, time: number, triggered: boolean, latestAck: number): void {
    const step = this.begin(send, ackIndex, time, triggered);
    const latest = this.trace.acks.at(latestAck);
    step.doubt = Math.max(0, latest.una + latest.sacked - step.ack.una - step.ack.sacked);
    this.onSend(step, send);
  }

  assume(send: Send, ackIndex: number, time: number, triggered: boolean, low: number, high: number): void {
    const step = this.begin(send, ackIndex, time, triggered);
    step.assumed = true;
    step.low = low;
    step.high = high;
    this.onSend(step, send);
  }

  private begin(send: Send, ackIndex: number, time: number, triggered: boolean): Step {
    this.readAcks(ackIndex, triggered && !send.isNew);
    const step = new Step(send, this.ack, time, this.rounds.current);
    step.triggered = triggered && (this.ack.time <= send.time || !send.captured);
    return step;
  }

  private onSend(step: Step, send: Send): void {
    const { flight, ack } = this;
    const { time } = step;
    if (send.isNew) {
      const idle = this.pieces === ack.una && !step.triggered && !this.rounds.current.receiverLimited;
      step.afterDry = this.writes.ended || idle;
      this.writes.add(send, ack);
      this.pieces = send.piece + 1;
    }
    step.outstanding = Math.max(0, this.pieces - ack.una);
    if (ack.frame === 0 && this.trace.acks.end === 1) step.cause = send.captured && !send.isNew ? "unknown" : undefined;
    else this.tcpcsm.onSend(step, send, time - this.lastSendTime);

    if (step.signals & TIMEOUT) flight.loseBefore(send.index);
    else if (this.marksLosses(step)) step.newlyLost = flight.loseBefore(ack.drained);
    flight.add(step, send, (step.signals & PROBE) === 0);
    if (send.original) this.nextPiece = send.original.piece + 1;
    const timeKnown = send.captured && (!this.blind || (ack.frame > 0 && !step.assumed));
    if (send.timed && timeKnown && send.deliveredBy > ack.index) {
      const rtt = this.trace.acks.at(send.deliveredBy).time - time;
      // No round trip is shorter than the path's, whatever a model chose.
      if (rtt >= SHORTEST_RTT) step.rtt = step.assumed ? Math.max(rtt, this.trace.roundTrip) : rtt;
    }
    this.sends = send.index + 1;
    this.lastSendTime = time;
    this.extendBurst(step, send);
    this.record(step);
  }

  /** Handles the ACKs up to `ackIndex`. `repairs` says that the last of them releases a retransmission. */
  readAcks(ackIndex: number, repairs: boolean): void {
    const { flight } = this;
    while (this.ack.index < ackIndex) {
      const ack = this.trace.acks.at(this.ack.index + 1);
      this.ack = ack;
      // Everything sent before the capture began is now acknowledged.
      if (this.blind && ack.cumulative >= 0 && (ack.una > 0 || this.trace.fromStart)) this.blind = false;
      const step = new Step(undefined, ack, ack.time, this.rounds.current);
      flight.deliver(step);
      if (step.rtt > 0) this.rtt.add(step.rtt);
      step.outstanding = Math.max(0, this.pieces - ack.una);
      if (this.tcpcsm.phase !== OPEN) noteRepairs(step, this.trace.pieces, this.sends);
      this.tcpcsm.onAck(step, repairs && ackIndex - ack.index < 3);
      if (step.signals & UNDO) flight.restore();
      else if (this.marksLosses(step)) step.newlyLost = flight.loseBefore(ack.drained);
      this.record(step);
    }
  }

  trim(): void {
    // A burst that goes on after its first step was concluded is measured anew from here.
    if (this.steps.length === 0) this.last = undefined;
    this.flight.trim(this.ack.una, this.trace.acks.end > 1);
  }

  /** In recovery, a sender with SACK gives up whatever later segments have overtaken (RFC 8985 §6.2). */
  private marksLosses(step: Step): boolean {
    return (step.phase === FAST_RECOVERY || step.phase === LOSS_RECOVERY) && this.trace.usesSack;
  }

  private extendBurst(step: Step, send: Send): void {
    if (!this.last?.send || step.signals !== 0) this.burst = step.signals & PROBE ? undefined : step;
    if (send.captured) this.lastSeen = step;
    else if (this.lastSeen && send.isNew) this.lastSeen.round.hide(this.lastSeen.flight + ++this.lastSeen.hidden);
    if (this.burst && send.captured) this.burst.burstEnd = step;
  }

  private record(step: Step): void {
    const { ack, trace } = this;
    // Without SACK no segment is known to have arrived early, but each duplicate ACK says that one did.
    const guessed = trace.usesSack || step.phase === LOSS_RECOVERY ? 0 : ack.sacked;
    step.flight = Math.max(step.send ? 1 : 0, this.flight.count - guessed);
    step.span = Math.max(0, this.nextPiece - ack.una);
    step.receiveWindow = windowSegments(ack, trace.size.bytes);
    step.blind = this.blind;
    this.rounds.add(step, trace.size.bytes, this.rtt.smoothed, this.clock.resolution);
    this.last = step;
    this.least.add(step);
    this.steps.push(step);
  }
}
