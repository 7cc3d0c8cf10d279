import type { PairingMethod } from "../../annotation/summary.js";
import type { Ack, Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import { REAL_ZERO } from "../../shapes.js";
import type { Pairing, PairingSink } from "./pairing.js";
import { SenderClock } from "./sender-clock.js";

/** Jitter on the ACKs' way to the sender looks like a wait. Less than this, or this share of a round trip, is none. */
const PROMPT_SECONDS = 0.002;
const PROMPT_SHARE = 1 / 8;
/** Sends with one TSecr are placed together, this many at most. */
const LARGEST_GROUP = 4096;

/** What would be in the network after `send`, had `ack` been the last one seen. */
function flightAfter(send: Send, ack: Ack): number {
  return send.index + 1 - ack.drained;
}

/**
 * A segment's TSecr names the newest ACK that its sender had processed, to one tick of the receiver's clock (RFC 7323
 * §4.3). Among the ACKs of one tick, each send goes to the first that leaves room for it in the window.
 */
export class TimestampPairing implements Pairing {
  readonly method: PairingMethod = "timestamps";
  oldestAck: number = 0;

  private readonly trace: Trace;
  private readonly sink: PairingSink;
  private readonly upstream: number;
  private readonly leastWindow: number;
  private readonly clock: SenderClock;
  private prompt: number = PROMPT_SECONDS;
  private next: number = 0;
  /** The flight at the end of the last tick, where the pairing is certain. */
  private flight: number = 0;
  private lastAck: number = -1;
  private lastTime: number = REAL_ZERO;
  private lastCaptureTime: number = REAL_ZERO;
  private lastTriggered: boolean = false;
  /** Whether an ACK has drawn data while more was still out, which an application's answer seldom does. */
  private clocked: boolean = false;

  /** `leastWindow` is the flight that an unseen send is thought to fit in, however little was in flight before. */
  constructor(trace: Trace, sink: PairingSink, upstream: number, leastWindow: number) {
    this.leastWindow = leastWindow;
    this.trace = trace;
    this.sink = sink;
    this.upstream = upstream || 0;
    this.clock = new SenderClock(trace.sends.at(0).tsVal, trace.sends.at(0).time);
  }

  get resolution(): number {
    return 1.5 * this.clock.tick;
  }

  pair(until: number, lookahead: number): void {
    const { sends, acks } = this.trace;
    if (sends.size > 0) this.clock.calibrate(sends.last().tsVal, sends.last().time);
    this.prompt = Math.max(PROMPT_SECONDS, PROMPT_SHARE * this.trace.roundTrip) + this.trace.tick;
    while (this.next < until) {
      const { tsEcr } = sends.at(this.next);
      let groupEnd = this.next + 1;
      const limit = Math.min(lookahead, this.next + LARGEST_GROUP);
      while (groupEnd < limit && sends.at(groupEnd).tsEcr === tsEcr) groupEnd++;
      const last = sends.at(groupEnd - 1);

      // `first` and `latest` bound the ACKs of the echoed tick that could have reached the sender in time.
      let first = this.oldestAck;
      let latest = first;
      for (; latest + 1 < acks.end && this.couldHaveSeen(last, acks.at(latest + 1)); latest++) {
        if (((acks.at(latest).tsVal - tsEcr) | 0) < 0 || acks.at(latest).frame === 0) first = latest + 1;
      }
      const flightBefore = this.flight;
      const flightAtEnd = flightAfter(last, acks.at(latest));
      const groupStart = this.next;
      for (; this.next < Math.min(groupEnd, until); this.next++) {
        const send = sends.at(this.next);
        const progress = (this.next + 1 - groupStart) / (groupEnd - groupStart);
        // A window that grew did so step by step. One that seems to have shrunk may only have had room to spare.
        const room =
          flightBefore < flightAtEnd ? Math.ceil(flightBefore + (flightAtEnd - flightBefore) * progress) : flightAtEnd;
        if (send.captured) this.place(send, first, latest, room);
        else this.place(send, this.oldestAck, latest, Math.max(flightBefore, this.leastWindow));
      }
      if (this.next === groupEnd) this.flight = flightAtEnd;
    }
  }

  skipTo(ackIndex: number): void {
    this.oldestAck = ackIndex;
  }

  private couldHaveSeen(send: Send, ack: Ack): boolean {
    if (((ack.tsVal - send.tsEcr) | 0) > 0) return false;
    return ack.time + this.upstream / 2 <= send.time && !(send.isNew && send.deliveredBy === ack.index);
  }

  private place(send: Send, first: number, latest: number, room: number): void {
    const { acks } = this.trace;
    let k = Math.max(first, this.oldestAck);
    let wait = 0;
    if (send.captured) {
      while (k < latest && flightAfter(send, acks.at(k)) > room && this.couldHaveSeen(send, acks.at(k + 1))) k++;
      const echoed = acks.at(first).tsVal === send.tsEcr && !send.reordered;
      // A retransmission may be waiting for an ACK that was lost after the capture point.
      const overdue =
        echoed && send.isNew && latest + 1 < acks.end ? acks.at(latest + 1).time : Number.POSITIVE_INFINITY;
      this.clocked ||= k !== this.lastAck && send.piece > acks.at(k).una && k > 0;
      wait = this.clock.wait(
        send.tsVal,
        acks.at(k).time,
        echoed ? acks.at(first).time : Number.NEGATIVE_INFINITY,
        overdue,
        this.clocked ? Number.NaN : send.time - this.upstream,
      );
      for (; k < latest && acks.at(k).time + wait > acks.at(k + 1).time; k++)
        wait -= acks.at(k + 1).time - acks.at(k).time;
    } else {
      while (k < latest && (send.byTimer || flightAfter(send, acks.at(k)) > room)) k++;
      if (send.byTimer) wait = Math.max(0, this.lastTime + send.time - this.lastCaptureTime - acks.at(k).time);
    }

    const ack = acks.at(k);
    const time = Math.max(ack.time + wait, this.lastTime);
    const triggered =
      k === this.lastAck
        ? this.lastTriggered && time - this.lastTime <= this.resolution
        : wait <= this.prompt && ack.frame > 0;
    this.oldestAck = k;
    this.lastAck = k;
    this.lastTime = time;
    this.lastCaptureTime = send.time;
    this.lastTriggered = triggered;
    this.sink.send(send, k, time, triggered, Math.max(k, latest));
  }
}
