import { ACK, FIN, PSH, RST, type Segment, SYN } from "../decode/segment.js";
import { AckGaps } from "./ack-gaps.js";
import { endsLastBurst } from "./cut-bursts.js";
import { EchoTimer } from "./echo-timer.js";
import { EdgeTimer } from "./edge-timer.js";
import { type Endpoint, useAccurateEcn } from "./endpoint.js";
import type { Faults } from "./faults.js";
import { Heard } from "./heard.js";
import { Holes, MissedAcks } from "./holes.js";
import { Path } from "./path.js";
import { Pieces } from "./pieces.js";
import type { Queue } from "./queue.js";
import { Ack, NONE, type Send, windowEnd } from "./records.js";
import { Resizing } from "./resizing.js";
import { Scoreboard } from "./scoreboard.js";
import { SegmentSize } from "./segment-size.js";
import { type Arrival, SendLog } from "./send-log.js";
import { Silences } from "./silences.js";
import { NEAR } from "./span.js";

/** Pieces are kept this far behind the cumulative ACK, for retransmissions and DSACKs that come after it. */
const HISTORY = 128;
/** Unacknowledged pieces kept: above any real window, and far fewer where no ACKs are captured at all. */
const MAX_OUTSTANDING = 1 << 18;
const MAX_OUTSTANDING_UNACKED = 1 << 12;
/** No ACK lags further behind the data than this many bytes. */
const FURTHEST_BEHIND = 1 << 28;
/** An offloaded frame counts as at most this many segments: BIG TCP's 512 kB at the smallest usual MSS. */
const MAX_SEGMENTS_IN_FRAME = 1024;

/** One direction's data and the other's ACKs as the capture point saw them, cleaned of the capture's artefacts. */
export class Trace extends Path {
  readonly pieces: Pieces = new Pieces();
  readonly scoreboard: Scoreboard;
  readonly log: SendLog;
  readonly sends: Queue<Send>;
  readonly acks: Queue<Ack>;
  readonly size: SegmentSize;
  readonly firstFrame: number;
  /** Whether the capture holds the start of the data. */
  readonly fromStart: boolean;
  /** Whether every data frame had a timestamp. */
  hasTimestamps: boolean = true;
  /** Whether any frame held several segments. */
  offloaded: boolean = false;

  /** The wire's sequence number for byte 0. */
  private readonly base: number;
  private readonly arrival: Arrival;
  private readonly echoes: EchoTimer;
  private readonly edges: EdgeTimer;
  private readonly silences: Silences;
  private readonly holes: Holes;
  private largeFrames: boolean = false;
  /** Made when they are needed, which in most traces is never. */
  private resizing: Resizing | undefined = undefined;
  private ackGaps: AckGaps | undefined = undefined;
  private heard: Heard | undefined = undefined;

  /** Starts at the first frame with data, which must then be given to `addData`. */
  constructor(own: Endpoint, peer: Endpoint, faults: Faults, first: Segment, frame: number, time: number) {
    super(own, peer, faults);
    this.firstFrame = frame;
    this.fromStart = own.syn !== undefined || (peer.syn !== undefined && peer.acknowledges);
    this.size = new SegmentSize(own, peer, first);
    const behind = (first.seq - peer.ack) | 0;
    const followsAck = peer.acknowledges && behind >= 0 && behind < FURTHEST_BEHIND;
    this.base = own.syn ? (own.syn.seq + 1) | 0 : followsAck ? peer.ack : first.seq;

    if (this.offset(first) === 0) own.timeFirstData(time, peer);
    this.scoreboard = new Scoreboard(this.pieces, this.opening(time), peer.window, peer.delay);
    const silences = new Silences(own, peer, this.scoreboard, faults);
    this.log = new SendLog(this.pieces, this.scoreboard, this, silences, own.autotuned);
    this.silences = silences;
    this.echoes = new EchoTimer(own, peer);
    this.edges = new EdgeTimer(own.delay, windowEnd(this.scoreboard.latest));
    this.holes = new Holes(this.log.sends, this.pieces, this.scoreboard, silences, faults);
    this.sends = this.log.sends;
    this.acks = this.scoreboard.acks;
    this.arrival = { frame: 0, time, mss: 0, peerDataTime: time, row: NONE, resized: false };
  }

  /** Whether SACK is in use, as far as the capture can show it. */
  get usesSack(): boolean {
    if (this.scoreboard.sawSack) return true;
    const agreed = this.own.syn?.sackPermitted === true && this.peer.syn?.sackPermitted === true;
    return agreed && !this.faults.has("options_cut");
  }

  /** Whether the capture misses so many frames that no window, and no cause of a resend, can be read from it. */
  get sparse(): boolean {
    return this.holes.sparse;
  }

  /** Whether the capture is known to have missed frames, so that any ACK may be among them. */
  get dropsFrames(): boolean {
    return this.holes.dropsFrames || this.ackGaps !== undefined;
  }

  /** The first ACK of a tick may be among those that the capture missed, and a later one then seems to be echoed too soon. */
  override get upstream(): number {
    const upstream = super.upstream;
    if (!this.dropsFrames || !this.hasTimestamps) return upstream;
    return Math.min(upstream + this.peer.timestampTick, this.own.delay.handshake) || upstream;
  }

  /** Whether the timestamps show a queue between the sender and the capture, as a shaper on the sending host makes. */
  get queuedUpstream(): boolean {
    return this.echoes.queued;
  }

  /** Whether some data is yet to be acknowledged. */
  get outstanding(): boolean {
    return this.scoreboard.latest.una < this.pieces.end;
  }

  /** Whether ECE and CWR are bits of Accurate ECN's counter, and do not mean what RFC 3168 says. */
  get accurateEcn(): boolean {
    return useAccurateEcn(this.own, this.peer);
  }

  /** Whether ACKs are missing just before this one. Unlike its own mark, this knows of the gaps that came later. */
  followsGap(ack: Ack): boolean {
    return ack.afterGap || (this.dropsFrames && this.holes.leaps(ack));
  }

  /** Where a segment's data starts, in bytes from the first of the flow. */
  offset(segment: Segment): number {
    return this.unwrap(segment.seq) + (segment.flags & SYN ? 1 : 0);
  }

  /** A segment of one byte or none that only tests the connection (RFC 9293 §3.8.4) or a closed window (§3.8.6.1). */
  probeKind(segment: Segment): "keep_alive" | "window_probe" | undefined {
    if (segment.length > 1 || segment.flags & (SYN | FIN | RST)) return undefined;
    const start = this.offset(segment);
    const { cumulative, window } = this.scoreboard.latest;
    if (window === 0 && start >= cumulative - 1 && start < cumulative + segment.length) return "window_probe";
    return start === cumulative - 1 && cumulative >= this.pieces.high ? "keep_alive" : undefined;
  }

  /** `row` is that of the frame's annotation. */
  addData(segment: Segment, frame: number, time: number, row: number): void {
    const start = this.offset(segment);
    const end = start + segment.length;
    const isNew = start >= this.pieces.high;
    if (start > this.pieces.high && !this.echoes.echoesUnseen(segment)) this.completeBurst(start, segment, false);
    const resized = !isNew && this.isResized(segment, start, time);
    const { length } = segment;
    let size = this.size.observe(segment);
    if (size < length) {
      size = Math.max(size, Math.ceil(length / MAX_SEGMENTS_IN_FRAME));
      this.offloaded = this.largeFrames = true;
    }
    const full = length === this.size.bytes || length % this.size.bytes === 0;
    if (segment.hasTimestamps) this.echoes.onData(segment, time, isNew && full);
    else this.edges.onData(end, time);
    this.hasTimestamps &&= segment.hasTimestamps;

    const arrival = this.arrive(frame, time, row);
    arrival.resized = resized;
    const logged = this.sends.end;
    for (let from = start, part = 0; from < end; from += size, part++) {
      this.log.add(segment, arrival, from, Math.min(end, from + size), part);
    }
    if (this.sends.end === logged) return;
    const echoesUnseen = this.echoes.echoesUnseen(segment);
    if (echoesUnseen) this.watchAcks().onUnseenEcho(segment.tsEcr);
    // A queue may go on draining long after a reset, and timestamps would show any ACK that had been missed.
    const none = segment.hasTimestamps || (this.peer.flags & RST) !== 0;
    this.holes.onData(logged, time, echoesUnseen ? MissedAcks.Proven : none ? MissedAcks.None : MissedAcks.Possible);
    if (this.heard && segment.sackCount > 0) {
      const echo = this.heard.echoOf(segment);
      for (let j = logged; j < this.sends.end; j++) this.sends.at(j).tsEcr = echo;
    }
    this.sends.last().pushed = (segment.flags & PSH) !== 0;
  }

  /** A probe, or a frame from the sender with no data, still uses up an IP ID. A FIN shows where the data ended. */
  addBare(segment: Segment, frame: number, time: number): void {
    if (segment.flags & FIN && !this.own.finished && this.offset(segment) > this.pieces.high) {
      this.log.addUnseen(this.offset(segment), this.arrive(frame, time, NONE), segment);
    }
    this.log.ids.advance(segment.ipId, 1);
  }

  addAck(segment: Segment, frame: number, time: number): Ack | undefined {
    const { pieces } = this;
    if (segment.hasTimestamps) this.echoes.onAck(segment.tsVal, time);
    if (segment.hasTimestamps && segment.length > 0 && this.outstanding) {
      this.heard ??= new Heard();
      this.heard.onPeerData(segment);
    }
    let cumulative = this.unwrap(segment.ack);
    const reported = segment.sackCount > 0 ? Math.max(cumulative, this.sackedUpTo(segment)) : cumulative;
    if (reported > pieces.high + 1) this.completeBurst(reported, segment, true);
    const logged = this.sends.end;
    // The FIN takes a sequence number but is not data.
    if (cumulative === pieces.high + 1 && this.own.finished) cumulative = pieces.high;
    else if (reported > pieces.high + 1) this.log.addAcknowledged(reported, this.arrive(frame, time, NONE), segment);
    const window = this.peer.scaleWindow(segment.window, (segment.flags & SYN) !== 0, this.own);
    const ack = this.scoreboard.add(segment, frame, time, cumulative, window, !this.usesSack);
    if (ack && !segment.hasTimestamps) this.edges.onAck(windowEnd(ack), time);
    const { dropsFrames } = this.holes;
    if ((dropsFrames || this.ackGaps) && this.watchAcks().precedes(segment, dropsFrames) && ack) ack.afterGap = true;
    this.holes.onAck(ack, logged, this.size.bytes);
    return ack;
  }

  /** Adds the warnings that only the whole of the trace can justify. */
  judgeCapture(): void {
    if (this.sparse) this.faults.add("capture_sparse");
    this.judgeClocks();
  }

  /** Forgets the pieces that neither a later frame nor an ACK after `oldest` can need. */
  trim(oldest: Ack): void {
    const { pieces, scoreboard } = this;
    const limit = this.acks.end > 1 ? MAX_OUTSTANDING : MAX_OUTSTANDING_UNACKED;
    const outstanding = pieces.end - scoreboard.latest.una;
    const needed = Math.min(scoreboard.latest.una - HISTORY, oldest.una) - outstanding;
    pieces.dropBefore(Math.max(needed, pieces.end - limit));
  }

  /** A capture that misses ACKs, or shows large frames, has other reasons for a gap. */
  private completeBurst(end: number, witness: Segment, isAck: boolean): void {
    if (this.ackGaps?.proven || this.largeFrames || !endsLastBurst(this, end, witness, isAck)) return;
    this.log.extendBurst(end, this.size.bytes);
    this.offloaded = true;
  }

  private isResized(segment: Segment, start: number, time: number): boolean {
    this.resizing ??= new Resizing(this.pieces, this.scoreboard, this.size, this.silences);
    return this.resizing.explains(segment, start, time);
  }

  private watchAcks(): AckGaps {
    this.ackGaps ??= new AckGaps(this.faults);
    return this.ackGaps;
  }

  /** What the receiver had said before the first data. */
  private opening(time: number): Ack {
    const { own, peer } = this;
    const { syn } = peer;
    // With Fast Open a server sends before the handshake's last ACK can have reached it (RFC 7413 §3).
    if (syn && syn.length > 0 && (syn.flags & ACK) === 0 && !(time - peer.time >= own.delay.least)) {
      const opening = new Ack(0, syn.frame, syn.time);
      opening.window = syn.window;
      opening.tsVal = syn.tsVal;
      return opening;
    }
    // A resent SYN-ACK draws the handshake's last ACK again, and the data may have left before that one arrived.
    const repeated = own.syns > 1 && !peer.established && time - peer.time < own.delay.least;
    const heard = (repeated ? peer.firstAnswer : undefined) ?? peer;
    const opening = new Ack(0, peer.acknowledges ? heard.frame : 0, peer.acknowledges ? heard.time : time);
    if (peer.acknowledges) {
      opening.cumulative = Math.min(0, (peer.ack - this.base) | 0);
      opening.window = peer.scaleWindow(peer.window, peer.windowInSyn, own);
      opening.tsVal = peer.tsVal;
    } else if (!this.fromStart) {
      opening.cumulative = -FURTHEST_BEHIND;
    }
    return opening;
  }

  /** Where the newest SACK block ends. A box that shifts sequence numbers may overlook it, and leave it far out. */
  private sackedUpTo(segment: Segment): number {
    const end = this.unwrap(segment.sackEdges[1]);
    return end - this.pieces.high < NEAR ? end : 0;
  }

  private unwrap(seq: number): number {
    const { high } = this.pieces;
    return high + ((seq - this.base - high) | 0);
  }

  private arrive(frame: number, time: number, row: number): Arrival {
    const { arrival } = this;
    arrival.frame = frame;
    arrival.time = time;
    arrival.mss = this.size.bytes;
    arrival.peerDataTime = this.peer.dataTime;
    arrival.row = row;
    return arrival;
  }
}
