import type { Cause, EventName } from "../../annotation/annotation.js";
import type { Ack, Send } from "../../flow/records.js";
import type { Round } from "./round.js";

/** The states of tcpcsm's machine, and the reduction that an ECN echo starts. */
export const OPEN = 0;
export const FAST_RECOVERY = 1;
export const LOSS_RECOVERY = 2;
export const ECN_REDUCTION = 3;
export type Phase = typeof OPEN | typeof FAST_RECOVERY | typeof LOSS_RECOVERY | typeof ECN_REDUCTION;

/** Whether the window is on its way down to ssthresh. */
export function isReducing(phase: Phase): boolean {
  return phase === FAST_RECOVERY || phase === ECN_REDUCTION;
}

/** What a step means for the window, as bits of `Step.signals`. */
export const CONGESTION = 1;
export const TIMEOUT = 2;
export const RECOVERED = 4;
export const UNDO = 8;
export const PARTIAL_ACK = 16;
/** A probe repaired a loss: the window is cut with no recovery. */
export const PROBE_REPAIR = 32;
/** A probe, which is sent whatever the window. */
export const PROBE = 64;

/** A send is counted in flight, is given up as lost, or is neither, as when it has been delivered. */
export const IN_NETWORK = 0;
export const GIVEN_UP = 1;
export const GONE = 2;
type Fate = typeof IN_NETWORK | typeof GIVEN_UP | typeof GONE;

/** When the count of delivered segments last grew, and when the segment that made it grow was sent. */
export class DeliveryMark {
  readonly deliveredAt: number;
  readonly flightStart: number;

  constructor(deliveredAt: number, flightStart: number) {
    this.deliveredAt = deliveredAt;
    this.flightStart = flightStart;
  }
}

/** One moment in the sender's view: it sends a segment, or it handles an ACK. Every model reads the same steps. */
export class Step {
  /** Undefined where the step handles an ACK. */
  readonly send: Send | undefined;
  /** The ACK handled, or the newest one seen. */
  readonly ack: Ack;
  /** On the ACKs' clock. */
  readonly time: number;
  /** After the step. */
  phase: Phase = OPEN;
  signals: number = 0;
  event: EventName | undefined = undefined;
  /** Segments in the network after the step, as RFC 6675's pipe counts them. */
  flight: number = 0;
  /** Segments from the left edge to the one last sent: the flight as a sender without SACK counts it. */
  span: number = 0;
  /** Segments from the left edge to the highest sent. */
  outstanding: number = 0;
  /** The capture does not show everything that was outstanding, so `flight` means nothing. */
  blind: boolean = false;
  round: Round;
  /** Of a send: its own round trip. Of an ACK: that of the newest segment that it reports. NaN if unclear. */
  rtt: number = Number.NaN;
  /** Segments delivered so far. */
  delivered: number = 0;

  /** Of a send: the ACK released it. */
  triggered: boolean = false;
  cause: Cause | undefined = undefined;
  /** Of a send: by how much `flight` may be too high, because the sender may have seen later ACKs. */
  doubt: number = 0;
  /** Of a send: the packets do not show which ACKs the sender had seen, so `flight` rests on a model. */
  assumed: boolean = false;
  /** Of the first of the sends between two ACKs: the last of them that was captured. */
  burstEnd: Step | undefined = undefined;
  /** Of a send: what the sender takes to have become of it. */
  fate: Fate = GONE;
  /** Of a send: where the sample of the delivery rate that its ACK gives will start. */
  mark: DeliveryMark | undefined = undefined;

  /** Of an ACK: segments newly counted as lost. */
  newlyLost: number = 0;
  /** Of an ACK: the last sent of the segments that it reports. */
  newest: Step | undefined = undefined;

  constructor(send: Send | undefined, ack: Ack, time: number, round: Round) {
    this.send = send;
    this.ack = ack;
    this.time = time;
    this.round = round;
  }

  get frame(): number {
    return this.send ? this.send.frame : this.ack.frame;
  }
}
