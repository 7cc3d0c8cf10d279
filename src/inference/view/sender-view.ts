import { type Ack, NONE, type Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import { Recovery } from "../events/recovery.js";
import type { Fingerprint } from "../fingerprint.js";
import { Least } from "../loss/least.js";
import type { PairingSink } from "../pairing/pairing.js";
import { SmoothedRtt } from "../rtt/smoothed.js";
import { Flight } from "./flight.js";
import { Pacing } from "./pacing.js";
import { Rounds } from "./rounds.js";
import { FAST_RECOVERY, LOSS_RECOVERY, PROBE, Step, TIMEOUT, UNDO } from "./step.js";

/** A shorter round trip only shows that the capture's clock is too coarse to measure it. */
const SHORTEST_RTT = 1e-6;

/** Replays sends and ACKs in the order in which the sender met them, and writes each down as a `Step`. */
export class SenderView implements PairingSink {
  /** The steps that have not yet been taken away. */
  readonly steps: Step[] = [];
  /** The newest ACK that the sender has seen. */
  ack: Ack;
  /** The pairing that feeds this view. */
  clock: { readonly resolution: number } = { resolution: 0 };
  readonly rtt: SmoothedRtt;
  readonly recovery: Recovery;
  readonly least: Least;
  readonly pacing: Pacing = new Pacing();
  readonly rounds: Rounds = new Rounds();

  private readonly trace: Trace;
  private readonly flight: Flight = new Flight();
  private burst: Step | undefined = undefined;
  private last: Step | undefined = undefined;
  private sends: number = 0;
  private lastSendTime: number = Number.NaN;
  /** One past the piece last sent, which goes back when the sender does. */
  private nextPiece: number = 0;
  private pieces: number = 0;
  private blind: boolean;

  constructor(trace: Trace, stack: Fingerprint, atReceiver: boolean) {
    this.trace = trace;
    this.ack = trace.acks.at(0);
    this.blind = !trace.fromStart || this.ack.frame === 0;
    this.rtt = new SmoothedRtt(trace.handshakeRoundTrip || 0);
    this.recovery = new Recovery(trace, stack, this.rtt);
    this.least = new Least(trace, atReceiver);
  }

  send(send: Send, ackIndex: number, time: number, triggered: boolean, latestAck: number): void {
    this.readAcks(ackIndex, triggered && !send.isNew);
    const { flight, ack } = this;
    const step = new Step(send, ack, time, this.rounds.current);
    step.triggered = triggered && (ack.time <= send.time || !send.captured);
    step.assumed = latestAck === NONE;
    const latest = step.assumed ? ack : this.trace.acks.at(latestAck);
    step.doubt = Math.max(0, latest.una + latest.sacked - ack.una - ack.sacked);
    if (ack.frame === 0 && this.trace.acks.end === 1) step.cause = send.captured && !send.isNew ? "unknown" : undefined;
    else this.recovery.onSend(step, send, time - this.lastSendTime);

    if (step.signals & TIMEOUT) flight.loseBefore(send.index);
    else if (this.marksLosses(step)) step.newlyLost = flight.loseBefore(ack.drained);
    flight.add(step, send, (step.signals & PROBE) === 0);
    if (send.isNew) this.pieces = send.piece + 1;
    if (send.original) this.nextPiece = send.original.piece + 1;
    const timeKnown = send.captured && (!this.blind || (ack.frame > 0 && !step.assumed));
    if (send.timed && timeKnown && send.deliveredBy > ackIndex) {
      const rtt = this.trace.acks.at(send.deliveredBy).time - time;
      if (rtt >= SHORTEST_RTT) step.rtt = rtt;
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
      this.recovery.onAck(step, repairs && ackIndex - ack.index < 3, this.sends);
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
    if (this.burst && send.captured) this.burst.burstEnd = step;
  }

  private record(step: Step): void {
    const { ack, trace } = this;
    // Without SACK no segment is known to have arrived early, but each duplicate ACK says that one did.
    const guessed = trace.usesSack || step.phase === LOSS_RECOVERY ? 0 : ack.sacked;
    step.flight = Math.max(step.send ? 1 : 0, this.flight.count - guessed);
    step.span = Math.max(0, this.nextPiece - ack.una);
    step.outstanding = Math.max(0, this.pieces - ack.una);
    step.blind = this.blind;
    this.rounds.add(step, trace.size.bytes, this.rtt.value);
    if (step.send && this.last) this.pacing.add(step, this.last, this.clock.resolution, this.rtt.value);
    this.last = step;
    this.least.add(step);
    this.steps.push(step);
  }
}
