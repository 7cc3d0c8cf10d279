import type { Cause, EventName } from "../../annotation/annotation.js";
import type { Ack, Send } from "../../flow/records.js";
import type { Hold, Moment } from "../machine/moment.js";
import { OPEN, type Phase } from "../machine/recovery.js";
import type { Round } from "./round.js";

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

  /** The longer of the send and ACK intervals, so that bunched ACKs do not inflate a rate (Linux's `tcp_rate.c`). */
  seconds(sentAt: number, ackedAt: number): number {
    return Math.max(sentAt - this.flightStart, ackedAt - this.deliveredAt);
  }
}

/** Segments. */
export interface Range {
  readonly low: number;
  readonly high: number;
}

/** One moment in the sender's view: it sends a segment, or it handles an ACK. Every model reads the same steps. */
export class Step implements Moment {
  /** Undefined where the step handles an ACK. */
  readonly send: Send | undefined;
  readonly ack: Ack;
  /** On the ACKs' clock. */
  readonly time: number;
  /** What tcpcsm makes of it. The phase is that after the step. */
  phase: Phase = OPEN;
  signals: number = 0;
  event: EventName | undefined = undefined;
  flight: number = 0;
  span: number = 0;
  outstanding: number = 0;
  receiveWindow: number = 0;
  /** The capture does not show everything that was outstanding, so `flight` means nothing. */
  blind: boolean = false;
  /** It is blind, and the capture missed ACKs too, so nothing is known of the window. `flight` is set to the least. */
  obscured: boolean = false;
  round: Round;
  /** Of a send: its own round trip. Of an ACK: that of the newest segment that it reports. NaN if unclear. */
  rtt: number = Number.NaN;
  delivered: number = 0;

  afterDry: boolean = false;
  /** Of a send: the ACK released it. */
  triggered: boolean = false;
  cause: Cause | undefined = undefined;
  /** Of a send: by how much `flight` may be too high, because the sender may have seen later ACKs. */
  doubt: number = 0;
  /** Of a send: by how much its burst may have been longer, because the segments after it were not captured. */
  hidden: number = 0;
  /** Of a send: the packets do not show which ACKs the sender had seen, so `flight` rests on a model. */
  assumed: boolean = false;
  /** Of such a send: the range of cwnd in the pairing's own hypotheses, if it has any. */
  range: Range | undefined = undefined;
  /** Of the first of the sends between two ACKs: the last of them that was captured. */
  burstEnd: Step | undefined = undefined;
  /** Of a send: what the sender takes to have become of it. */
  fate: Fate = GONE;
  /** Of a send: where the sample of the delivery rate that its ACK gives will start. */
  mark: DeliveryMark | undefined = undefined;

  newlyLost: number = 0;
  /** Of an ACK: the step of the newest segment that it reports, if that gives a sample of the delivery rate. */
  sampled: Step | undefined = undefined;
  edgeResent: boolean = false;
  lowestOriginal: number | undefined = undefined;

  constructor(send: Send | undefined, ack: Ack, time: number, round: Round) {
    this.send = send;
    this.ack = ack;
    this.time = time;
    this.round = round;
  }

  get hold(): Hold {
    return this.round.hold;
  }

  get deliveredBefore(): number {
    return this.sampled?.delivered ?? 0;
  }

  get deliverySeconds(): number {
    const { sampled } = this;
    return sampled?.mark ? sampled.mark.seconds(sampled.time, this.time) : Number.NaN;
  }

  get frame(): number {
    return this.send ? this.send.frame : this.ack.frame;
  }
}
