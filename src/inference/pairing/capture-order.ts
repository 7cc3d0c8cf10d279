import type { PairingMethod } from "../../annotation/summary.js";
import type { Trace } from "../../flow/trace.js";
import type { Pairing, PairingSink } from "./pairing.js";

/** A send that follows an ACK, or the send before it, within this time or this share of the round trip is its answer. */
const PROMPT_SECONDS = 0.001;
const PROMPT_SHARE = 1 / 16;

/** At the sender, the capture is the sender's view. Time decides, because an ACK is often stored after its answer. */
export class CaptureOrderPairing implements Pairing {
  readonly method: PairingMethod = "capture_order";
  readonly resolution: number = 0.0005;
  oldestAck: number = 0;

  private readonly trace: Trace;
  private readonly sink: PairingSink;
  private next: number = 0;
  /** When the current burst last showed life; -Infinity once a pause has ended it. */
  private burstTime: number;
  /** The most pieces outstanding lately, which places sends that the capture missed. */
  private flight: number = 0;

  constructor(trace: Trace, sink: PairingSink) {
    this.trace = trace;
    this.sink = sink;
    this.burstTime = trace.acks.at(0).time;
  }

  pair(until: number): void {
    const { sends, acks } = this.trace;
    const prompt = Math.max(PROMPT_SECONDS, PROMPT_SHARE * this.trace.roundTrip) + this.trace.tick;
    for (; this.next < until; this.next++) {
      const send = sends.at(this.next);
      let k = this.oldestAck;
      for (; k + 1 < acks.end; k++) {
        const following = acks.at(k + 1);
        if (following.time > send.time || (following.time === send.time && following.frame > send.frame)) break;
        // No ACK can come before the data that it covers, whatever the capture says.
        if (send.isNew && send.deliveredBy === k + 1) break;
        const missed = send.isNew && (!send.captured || send.reordered);
        // A missed segment goes with the first ACK that left room for it, and before one that began a reduction.
        const room = this.flight + (following.ecnEcho && !acks.at(k).ecnEcho ? 1 : 0);
        if (missed && send.piece - acks.at(k).una - acks.at(k).sacked < room) break;
        this.burstTime = following.time;
      }
      const ack = acks.at(k);
      const seen = send.captured && !send.reordered;
      const time = seen || send.byTimer ? Math.max(send.time, ack.time) : ack.time;
      const triggered = time - this.burstTime <= prompt && ack.frame > 0;
      if (seen) this.burstTime = triggered ? time : Number.NEGATIVE_INFINITY;
      const steady = triggered && !ack.ecnEcho && ack.sacked === 0;
      if (seen && send.isNew) this.flight = Math.max(steady ? this.flight : 0, send.piece + 1 - ack.una - ack.sacked);
      else if (seen) this.flight = 0;
      this.oldestAck = k;
      this.sink.send(send, k, time, triggered, k);
    }
  }

  skipTo(ackIndex: number): void {
    this.oldestAck = ackIndex;
    this.burstTime = this.trace.acks.at(ackIndex).time;
  }
}
