import { ABSENT, ACK, AE, CWR, carriesAck, ECE, FIN, type Segment, SYN, UNTIMED } from "../decode/segment.js";
import { Delay, Greeter, Wait } from "./delay.js";

/** Seconds. An answer this late may be a timer's, after the first was lost (RFC 6298 §2.1). */
const INITIAL_RTO = 1;
/** Routes to one host, and a balancer just before it, differ by no more hops than this. */
const NEARBY_HOPS = 2;
/** Where stacks start the TTL: Unix, Windows, and routers and Solaris. */
const INITIAL_TTLS: readonly number[] = [64, 128, 255];

/** Whether a frame with this TTL has crossed no router. A tunnel or a bridge can still have brought it far. */
export function isUnrouted(ttl: number): boolean {
  return INITIAL_TTLS.includes(ttl);
}

/** A frame, and when it passed the capture point. */
export interface Moment {
  readonly frame: number;
  readonly time: number;
}

/** What one end said in the latest copy of its SYN. */
export interface Syn extends Moment {
  readonly seq: number;
  readonly flags: number;
  readonly length: number;
  readonly mss: number;
  readonly windowScale: number;
  readonly sackPermitted: boolean;
  readonly window: number;
  readonly ttl: number;
  readonly optionsLength: number;
  readonly ipId: number;
  readonly tsVal: number;
  readonly quirks: number;
}

/** The headers that one end of a connection has sent, as far as its frames have been analysed. */
export class Endpoint {
  syn: Syn | undefined = undefined;
  /** The first copy of its SYN, and how many the capture holds. More may have been lost on their way to it. */
  firstSyn: Syn | undefined = undefined;
  syns: number = 0;
  /** The frame in which it first acknowledged the other end's SYN. */
  firstAnswer: Moment | undefined = undefined;
  readonly delay: Delay = new Delay();
  /** Whether it has sent more than the handshake. */
  established: boolean = false;
  finished: boolean = false;
  /** Every TCP flag that it has sent outside a SYN. */
  flags: number = 0;

  /** Of its latest frame; `frame` is 0 until there is one. `time` never steps back. */
  frame: number = 0;
  time: number = Number.NEGATIVE_INFINITY;
  /** Of its latest frame with the ACK flag. */
  acknowledges: boolean = false;
  ack: number = 0;
  window: number = 0;
  windowInSyn: boolean = false;
  hasTimestamps: boolean = false;
  tsVal: number = 0;
  /** Of its first frame after the handshake, for which a proxy may have spoken, or of its latest before that. */
  ttl: number = 0;
  /** When it last sent data. */
  dataTime: number = Number.NEGATIVE_INFINITY;

  /** The SYN-ACK of a second server behind its address, until the client shows which of them it heard. */
  rival: Syn | undefined = undefined;
  /** Its first TSval outside a SYN, whose own may hold a cookie, and when that passed. */
  private firstTsVal: number = 0;
  private firstStampTime: number = Number.NaN;
  /** The same of its latest frame that acknowledged something new. The rest of a burst may have stood long in a queue. */
  private answerTsVal: number = 0;
  private answerStampTime: number = Number.NaN;
  private tsEcr: number = 0;

  /** Whether its SYN asked for the large window scale of a stack that tunes its buffers, as all recent ones do. */
  get autotuned(): boolean {
    return this.syn !== undefined && this.syn.windowScale >= 5;
  }

  /** Seconds for each tick of its timestamps, or less if it has made few of them; 0 without any. */
  get timestampTick(): number {
    const ticks = (this.answerTsVal - this.firstTsVal) >>> 0;
    return (this.hasTimestamps && Math.max(0, this.answerStampTime - this.firstStampTime) / (ticks + 1)) || 0;
  }

  /**
   * Takes in the handshake's facts, which the rest of this frame's handling needs. Returns false for a SYN that is not
   * this end's, but that of a second server which a resent SYN reached.
   */
  greet(segment: Segment, frame: number, time: number, peer: Endpoint): boolean {
    if (segment.flags & SYN) {
      const { seq, flags, length, mss, windowScale, sackPermitted, window, ttl, ipId, tsVal, quirks } = segment;
      const syn = {
        optionsLength: segment.optionsLength,
        seq,
        flags,
        length,
        mss,
        windowScale,
        sackPermitted,
        window,
        ttl,
        ipId,
        tsVal,
        quirks,
        frame,
        time,
      };
      if (this.syn && seq !== this.syn.seq) {
        this.rival = syn;
        return false;
      }
      this.syn = syn;
      this.firstSyn ??= syn;
      this.syns++;
    }
    if (!this.established) this.ttl = segment.ttl;
    if (!carriesAck(segment) || this.established) return true;
    if (!this.acknowledges && peer.syn) this.firstAnswer = { frame, time };
    this.answer(segment, time, peer);
    return true;
  }

  /**
   * Times the way to a server by its first data, which it cannot send before the handshake's last ACK has reached it,
   * unless that was Fast Open (RFC 7413 §3).
   */
  timeFirstData(time: number, peer: Endpoint): void {
    const serves = this.syn !== undefined && (this.syn.flags & ACK) !== 0 && peer.firstSyn?.length === 0;
    const answered = peer.firstAnswer?.time ?? Number.NaN;
    if (serves && time >= answered) this.delay.add(time - answered, Wait.Application);
  }

  remember(segment: Segment, frame: number, time: number): void {
    this.frame = frame;
    this.time = time;
    if (segment.flags & FIN) this.finished = true;
    if ((segment.flags & SYN) === 0) this.flags |= segment.flags;
    if (segment.length > 0) this.dataTime = time;
    if (carriesAck(segment)) {
      if (segment.ack !== this.ack || segment.tsEcr !== this.tsEcr) {
        this.answerTsVal = segment.tsVal;
        this.answerStampTime = time;
      }
      this.acknowledges = true;
      this.ack = segment.ack;
      this.window = segment.window;
      this.windowInSyn = (segment.flags & SYN) !== 0;
      this.hasTimestamps = segment.hasTimestamps;
      this.tsVal = segment.tsVal;
      this.tsEcr = segment.tsEcr;
    }
  }

  /** A window field from this end in bytes (RFC 7323 §2.2); `ABSENT` if the capture does not show the scale. */
  scaleWindow(window: number, inSyn: boolean, peer: Endpoint): number {
    if (inSyn || window === 0 || this.syn?.windowScale === ABSENT || peer.syn?.windowScale === ABSENT) return window;
    return this.syn ? window << Math.min(this.syn.windowScale, 14) : ABSENT;
  }

  private answer(segment: Segment, time: number, peer: Endpoint): void {
    const isSyn = (segment.flags & SYN) !== 0;
    const { rival } = peer;
    if (rival && !this.acknowledges && segment.ack === ((rival.seq + 1) | 0)) {
      peer.syn = peer.firstSyn = rival;
      peer.syns = 1;
    }
    if (peer.syn && (isSyn || !this.acknowledges)) this.timeAnswer(segment, time, peer, peer.syn);
    const acksData = peer.syn !== undefined && ((segment.ack - peer.syn.seq - 1) | 0) > 0;
    if (!isSyn && (segment.length > 0 || acksData || !this.syn)) this.establish(segment, time);
  }

  private timeAnswer(segment: Segment, time: number, peer: Endpoint, syn: Syn): void {
    const first = !this.acknowledges;
    const seconds = Math.max(0, time - syn.time);
    if ((segment.quirks | syn.quirks) & UNTIMED) return;
    const echoesLatest = segment.hasTimestamps && segment.tsEcr === syn.tsVal && syn.tsVal !== peer.firstSyn?.tsVal;
    if (peer.syns > 1 && !echoesLatest) {
      if (seconds < INITIAL_RTO) this.delay.addGreeting(seconds, true);
    } else if (first) {
      // Data in place of the bare ACK may have been long in coming, if that ACK was lost.
      const late = seconds >= INITIAL_RTO || (segment.length > 0 && (segment.flags & SYN) === 0);
      if (late) this.delay.add(seconds, seconds < INITIAL_RTO ? Wait.Timer : Wait.Application);
      else this.delay.addGreeting(seconds, false);
    }
  }

  /** A SYN proxy shows in its own TTL, or in the closed window with which it holds the client back until it has a server. */
  private establish(segment: Segment, time: number): void {
    const { syn } = this;
    this.established = true;
    this.firstTsVal = segment.tsVal;
    this.firstStampTime = time;
    if (!syn) return;
    const hops = Math.abs(segment.ttl - syn.ttl);
    if (hops > NEARBY_HOPS || syn.window === 0) this.delay.greeter = Greeter.Proxy;
    else if (hops > 0) this.delay.greeter = Greeter.Doubtful;
  }
}

/**
 * Whether the ends use AE, CWR and ECE as the counter of Accurate ECN (RFC 9768). The server agrees to it with AE or CWR
 * in its SYN-ACK. Without that frame, AE gives it away: nothing else sets that flag, and the counter starts with it set.
 */
export function useAccurateEcn(one: Endpoint, other: Endpoint): boolean {
  const synAck = one.syn && one.syn.flags & ACK ? one.syn : other.syn;
  if (!synAck || (synAck.flags & ACK) === 0) return ((one.flags | other.flags) & AE) !== 0;
  const answer = synAck.flags & (AE | CWR | ECE);
  // A broken server reflects all three.
  return (answer & (AE | CWR)) !== 0 && answer !== (AE | CWR | ECE);
}
