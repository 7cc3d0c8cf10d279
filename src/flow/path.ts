import { ACK } from "../decode/segment.js";
import { HOST_DELAY } from "./delay.js";
import type { Endpoint, Moment } from "./endpoint.js";
import type { Faults } from "./faults.js";

/** A tick of up to this share of the round trip is no worse than the jitter of the path. */
const TOLERABLE_TICK = 0.05;
/** What is inferred from timing keeps its accuracy with a tick of a tenth of the round trip, and misleads with a sixth. */
const TIMING_TICK = 1 / 8;
/** TCP timestamps are slow if a tick exceeds this share of the round trip, and these seconds: more than the 10 ms of older Unix. */
const SLOW_TIMESTAMP_SHARE = 0.1;
const FAST_TIMESTAMPS = 0.015;
/** Those 10 ms are slow too where they are half a round trip. Linux's 1 to 4 ms are the best that any path gets. */
const FASTEST_TIMESTAMPS = 0.005;

/** The timing of the path from one sender to its receiver, and how finely the capture shows it. All is in seconds. */
export class Path {
  readonly own: Endpoint;
  readonly peer: Endpoint;
  readonly faults: Faults;

  constructor(own: Endpoint, peer: Endpoint, faults: Faults) {
    this.own = own;
    this.peer = peer;
    this.faults = faults;
  }

  /** The least round trip from the capture point to the sender that the capture shows without pairing, or NaN. */
  get upstream(): number {
    return this.resolves ? this.own.delay.least : Number.NaN;
  }

  /** Whether `upstream` is a measurement. If not, and it is a number, it is only an upper bound. */
  get upstreamMeasured(): boolean {
    return this.resolves && this.own.delay.measured;
  }

  /** The least round trip from the capture point to the receiver, or NaN. */
  get downstream(): number {
    return this.resolves ? this.peer.delay.least : Number.NaN;
  }

  /** Whether `downstream` is a measurement, and not only an upper bound. */
  get downstreamMeasured(): boolean {
    return this.resolves && this.peer.delay.measured;
  }

  /** The round trip that the handshake took, or NaN if it was resent or a proxy answered it. */
  get handshakeRoundTrip(): number {
    return this.resolves ? this.own.delay.handshake + this.peer.delay.handshake : Number.NaN;
  }

  /** As much of the least round trip as is known. */
  get roundTrip(): number {
    return (this.upstream || 0) + (this.downstream || 0);
  }

  /** The connection's first SYN in the capture, from either end. */
  get firstSyn(): Moment | undefined {
    const [own, peer] = [this.own.firstSyn, this.peer.firstSyn];
    return own && (!peer || own.time < peer.time || peer.flags & ACK) ? own : peer;
  }

  /** Seconds: the resolution of the capture's clock, or 0 if it is fine. Every time and delay may be off by as much. */
  get tick(): number {
    return this.faults.tick;
  }

  /** Seconds: the tick of the slower of the ends' TCP timestamps, or a little less; 0 without them. */
  get timestampTick(): number {
    return Math.max(this.own.timestampTick, this.peer.timestampTick);
  }

  /** Whether TCP's timestamps tick too slowly to show which ACK a segment answers, or how long after it. */
  get slowTimestamps(): boolean {
    const { timestampTick: tick, roundTrip } = this;
    return (
      tick > Math.max(FAST_TIMESTAMPS, SLOW_TIMESTAMP_SHARE * roundTrip) ||
      tick > Math.max(FASTEST_TIMESTAMPS, roundTrip / 2)
    );
  }

  /** Whether the capture's clock ticks too slowly for its times to be taken as they stand. */
  get coarse(): boolean {
    return this.tick > TOLERABLE_TICK * this.roundTrip;
  }

  /** Whether it ticks so slowly that only the order of the frames can be believed: not pacing, nor which ACK is which. */
  get blurred(): boolean {
    return this.tick > TIMING_TICK * this.roundTrip;
  }

  /** Whether the capture's clock is fine enough to show the round trip at all. */
  get resolves(): boolean {
    const { tick } = this.faults;
    return tick === 0 || (this.own.delay.least || 0) + (this.peer.delay.least || 0) > tick / 2;
  }

  /** Warns of the clocks whose ticks matter on this path. */
  protected judgeClocks(): void {
    if (this.slowTimestamps && !(this.upstream < HOST_DELAY)) this.faults.add("slow_timestamps");
    if (this.coarse) this.faults.add("coarse_clock");
  }
}
