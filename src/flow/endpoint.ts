import { ABSENT, carriesAck, FIN, type Segment, SYN } from "../decode/segment.js";

/** What one end said in its SYN. */
export interface Syn {
  readonly seq: number;
  readonly flags: number;
  readonly mss: number;
  readonly windowScale: number;
  readonly sackPermitted: boolean;
  readonly window: number;
  readonly ttl: number;
  readonly ipId: number;
  /** When its latest copy passed. */
  time: number;
}

/** The headers that one end of a connection has sent, as far as its frames have been analysed. */
export class Endpoint {
  syn: Syn | undefined = undefined;
  /** Seconds from the other end's SYN to this end's answer: the round trip from the capture point to this end. */
  handshakeDelay: number = Number.NaN;
  finished: boolean = false;

  /** Of its latest frame; `frame` is 0 until there is one. `time` never steps back. */
  frame: number = 0;
  time: number = Number.NEGATIVE_INFINITY;
  /** Of its latest frame with the ACK flag. */
  acknowledges: boolean = false;
  ack: number = 0;
  window: number = 0;
  windowInSyn: boolean = false;
  tsVal: number = 0;
  /** When it last sent data. */
  dataTime: number = Number.NEGATIVE_INFINITY;

  /** Whether its SYN asked for the large window scale of a stack that tunes its buffers, as all recent ones do. */
  get autotuned(): boolean {
    return this.syn !== undefined && this.syn.windowScale >= 5;
  }

  /** Takes in the handshake's facts, which the rest of this frame's handling needs. */
  greet(segment: Segment, time: number, peer: Endpoint): void {
    if (segment.flags & SYN) {
      const { seq, flags, mss, windowScale, sackPermitted, window, ttl, ipId } = segment;
      this.syn = { seq, flags, mss, windowScale, sackPermitted, window, ttl, ipId, time };
    }
    const answersSyn = peer.syn !== undefined && carriesAck(segment) && !this.acknowledges;
    if (answersSyn && peer.syn) this.handshakeDelay = Math.max(0, time - peer.syn.time);
  }

  remember(segment: Segment, frame: number, time: number): void {
    this.frame = frame;
    this.time = time;
    if (segment.flags & FIN) this.finished = true;
    if (segment.length > 0) this.dataTime = time;
    if (carriesAck(segment)) {
      this.acknowledges = true;
      this.ack = segment.ack;
      this.window = segment.window;
      this.windowInSyn = (segment.flags & SYN) !== 0;
      this.tsVal = segment.tsVal;
    }
  }

  /** A window field from this end in bytes (RFC 7323 §2.2); `ABSENT` if the capture does not show the scale. */
  scaleWindow(window: number, inSyn: boolean, peer: Endpoint): number {
    if (inSyn || window === 0 || this.syn?.windowScale === ABSENT || peer.syn?.windowScale === ABSENT) return window;
    return this.syn ? window << Math.min(this.syn.windowScale, 14) : ABSENT;
  }
}
