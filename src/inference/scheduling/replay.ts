import { type Ack, missedByCapture, type Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import { REAL_ZERO } from "../../shapes.js";
import type { Priors } from "../evidence/priors.js";
import { FAST_RECOVERY, LOSS_RECOVERY, OPEN, PROBE, TIMEOUT, UNDO } from "../machine/recovery.js";
import { Timer } from "../machine/timer.js";
import { Least } from "../methods/least/least.js";
import { Tcpcsm } from "../methods/tcpcsm/tcpcsm.js";
import type { Position } from "../pairing/capture-point.js";
import type { PairingSink } from "../pairing/pairing.js";
import { Flight } from "../view/flight.js";
import { edgeResent, lowestOriginal, windowSegments } from "../view/repairs.js";
import { Rounds } from "../view/rounds.js";
import { Sight } from "../view/sight.js";
import { type Range, Step } from "../view/step.js";
import { Writes } from "../view/writes.js";

/** A shorter round trip only shows that the capture's clock is too coarse to measure it. */
const SHORTEST_RTT = 1e-6;
/** The path's least round trip may have been timed through a queue. One under this share of it is a wrong pairing's. */
const TOO_QUICK = 0.75;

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
  private readonly priors: Priors;
  private readonly atSender: boolean;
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
  private readonly sight: Sight;
  /** Of the trace, which works these out from much else. They stand still while a block is replayed. */
  private roundTrip: number = REAL_ZERO;
  private resolves: boolean = false;
  private dropsFrames: boolean = false;

  constructor(trace: Trace, priors: Priors, position: Position) {
    this.atSender = position.inCaptureOrder;
    this.trace = trace;
    this.priors = priors;
    this.ack = trace.acks.at(0);
    this.sight = new Sight(trace);
    this.rtt.reset(trace.handshakeRoundTrip);
    this.tcpcsm = new Tcpcsm(trace, priors, this.rtt);
    const { sends } = trace;
    this.rounds = new Rounds((j: number): boolean => j >= sends.start && j < sends.end && !sends.at(j).captured);
    this.least = new Least(trace, position.inReceiver);
  }

  /** Takes in what the trace has learnt since the last block. */
  refresh(): void {
    const { trace } = this;
    this.roundTrip = trace.roundTrip;
    this.resolves = trace.resolves;
    this.dropsFrames = trace.dropsFrames;
    this.sight.sparse = trace.sparse;
  }

  send(send: Send, ackIndex: number, time: number, triggered: boolean, latestAck: number): void {
    const step = this.begin(send, ackIndex, time, triggered);
    const latest = this.trace.acks.at(latestAck);
    step.doubt = Math.max(0, latest.una + latest.sacked - step.ack.una - step.ack.sacked);
    this.onSend(step, send);
  }

  assume(send: Send, ackIndex: number, time: number, triggered: boolean, range: Range): void {
    const step = this.begin(send, ackIndex, time, triggered);
    step.assumed = true;
    step.range = range;
    this.onSend(step, send);
  }

  private begin(send: Send, ackIndex: number, time: number, triggered: boolean): Step {
    this.readAcks(ackIndex, triggered && !send.isNew);
    const resumed = send.captured ? time : this.afterPause(send, time);
    const step = new Step(send, this.ack, resumed, this.rounds.current);
    step.triggered = triggered && (send.captured ? this.ack.time <= send.time : resumed === time);
    return step;
  }

  /** A segment that only the capture missed left within a round trip of the frame that revealed it, whatever came before. */
  private afterPause(send: Send, time: number): number {
    const { acks } = this.trace;
    const rtt = Math.max(this.roundTrip, this.rtt.smoothed);
    const earliest = send.time - rtt;
    if (!(rtt > 0 && earliest - time > rtt) || !missedByCapture(send) || send.afterHole) return time;
    const { index } = this.ack;
    const seen = acks.search((ack: Ack): boolean => ack.time > earliest) - 1;
    if (seen < index || acks.at(seen).una < send.piece) return time;
    this.readAcks(seen, false);
    return earliest;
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
    this.sight.onSend(send, this.pieces);
    if (this.sight.obscured || (ack.frame === 0 && this.trace.acks.end === 1)) {
      // Every cause of a resend is read from the ACKs before it.
      step.cause = send.captured && !send.isNew ? "unknown" : undefined;
      step.phase = this.tcpcsm.phase;
    } else {
      this.tcpcsm.onSend(step, send, time - this.lastSendTime);
    }

    if (step.signals & TIMEOUT) flight.loseBefore(send.index);
    else if (this.marksLosses(step)) step.newlyLost = flight.loseBefore(ack.drained);
    flight.add(step, send, (step.signals & PROBE) === 0);
    if (send.original) this.nextPiece = send.original.piece + 1;
    if (send.timed && send.captured && send.deliveredBy > ack.index) this.time(step, send);
    this.sends = send.index + 1;
    this.lastSendTime = time;
    this.extendBurst(step, send);
    this.record(step);
  }

  private time(step: Step, send: Send): void {
    const { trace, sight } = this;
    if (sight.blind && (step.ack.frame === 0 || step.assumed)) return;
    // Only a capture at the sender times a send without the ACK that released it.
    if ((sight.obscured && !this.atSender) || !this.resolves) return;
    const rtt = trace.acks.at(send.deliveredBy).time - step.time;
    if (rtt < Math.max(SHORTEST_RTT, trace.tick / 2)) return;
    // No round trip is shorter than the path's, whatever a model chose.
    const { roundTrip } = this;
    if (rtt < TOO_QUICK * roundTrip && !this.atSender && trace.upstreamMeasured) step.assumed = true;
    step.rtt = Math.max(rtt, step.assumed ? roundTrip : trace.tick);
  }

  /** Handles the ACKs up to `ackIndex`. `repairs` says that the last of them releases a retransmission. */
  readAcks(ackIndex: number, repairs: boolean): void {
    const { flight } = this;
    while (this.ack.index < ackIndex) {
      const ack = this.trace.acks.at(this.ack.index + 1);
      this.ack = ack;
      this.sight.onAck(ack, this.pieces);
      const step = new Step(undefined, ack, ack.time, this.rounds.current);
      flight.deliver(step);
      if (step.rtt > 0) this.rtt.add(step.rtt);
      step.outstanding = Math.max(0, this.pieces - ack.una);
      if (this.tcpcsm.phase !== OPEN) {
        step.edgeResent = edgeResent(ack, this.trace.pieces, this.sends);
        step.lowestOriginal = lowestOriginal(ack, this.sends);
      }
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
    return (step.phase === FAST_RECOVERY || step.phase === LOSS_RECOVERY) && this.priors.sack;
  }

  private extendBurst(step: Step, send: Send): void {
    if (!this.last?.send || step.signals !== 0) this.burst = step.signals & PROBE ? undefined : step;
    if (send.captured) this.lastSeen = step;
    else if (this.lastSeen && send.isNew) this.lastSeen.round.hide(this.lastSeen.flight + ++this.lastSeen.hidden);
    if (this.burst && send.captured) this.burst.burstEnd = step;
  }

  /** A flight that rises above its peak just where the capture missed ACKs has more likely not risen. */
  private allowForGap(step: Step): void {
    const { acks } = this.trace;
    const next = step.ack.index + 1;
    if (next === acks.end || !this.trace.followsGap(acks.at(next))) return;
    const { peak, previousPeak } = this.rounds.current;
    const least = step.flight - acks.at(next).delivered + 1;
    const flight = Math.max(1, least, Math.min(step.flight, Math.max(peak, previousPeak)));
    step.outstanding -= step.flight - flight;
    step.span -= Math.min(step.span, step.flight - flight);
    step.flight = flight;
  }

  private record(step: Step): void {
    const { ack, trace } = this;
    // Without SACK no segment is known to have arrived early, but each duplicate ACK says that one did.
    const guessed = this.priors.sack || step.phase === LOSS_RECOVERY ? 0 : ack.sacked;
    step.flight = Math.max(step.send ? 1 : 0, this.flight.count - guessed);
    step.span = Math.max(0, this.nextPiece - ack.una);
    if (step.send && step.phase === OPEN && this.dropsFrames) this.allowForGap(step);
    step.receiveWindow = windowSegments(ack, trace.size.bytes);
    step.blind = this.sight.blind;
    step.obscured = this.sight.obscured;
    if (step.obscured) step.flight = step.span = step.outstanding = Math.min(step.outstanding, 2);
    this.rounds.add(step, trace.size.bytes, this.rtt.smoothed, this.clock.resolution + trace.tick);
    this.last = step;
    this.least.add(step);
    this.steps.push(step);
  }
}
