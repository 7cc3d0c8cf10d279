import { CWR, FIN, PSH, RST, type Segment, SYN } from "../decode/segment.js";
import { EchoTimer } from "./echo-timer.js";
import type { Endpoint } from "./endpoint.js";
import type { Faults } from "./faults.js";
import { Pieces } from "./pieces.js";
import type { Queue } from "./queue.js";
import { Ack, NONE, type Send } from "./records.js";
import { Scoreboard } from "./scoreboard.js";
import { SegmentSize } from "./segment-size.js";
import { type Arrival, SendLog } from "./send-log.js";

/** Pieces are kept this far behind the cumulative ACK, for retransmissions and DSACKs that come after it. */
const HISTORY = 128;
/** Unacknowledged pieces kept: above any real window, and far fewer where no ACKs are captured at all. */
const MAX_OUTSTANDING = 1 << 18;
const MAX_OUTSTANDING_UNACKED = 1 << 12;
/** No ACK lags further behind the data than this many bytes. */
const FURTHEST_BEHIND = 1 << 28;
/** An offloaded frame counts as at most this many segments: BIG TCP's 512 kB at the smallest usual MSS. */
const MAX_SEGMENTS_IN_FRAME = 1024;

/** The lesser of a measured round trip to `end` and its handshake's; NaN if there is neither. */
function leastDelay(measured: number, end: Endpoint): number {
  const least = Number.isNaN(end.handshakeDelay) ? measured : Math.min(end.handshakeDelay, measured);
  return Number.isFinite(least) ? least : Number.NaN;
}

/** One direction's data and the other's ACKs as the capture point saw them, cleaned of the capture's artefacts. */
export class Trace {
  readonly own: Endpoint;
  readonly peer: Endpoint;
  readonly faults: Faults;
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
  private readonly echoes: EchoTimer = new EchoTimer();

  /** Starts at the first frame with data, which must then be given to `addData`. */
  constructor(own: Endpoint, peer: Endpoint, faults: Faults, first: Segment, frame: number, time: number) {
    this.firstFrame = frame;
    this.own = own;
    this.peer = peer;
    this.faults = faults;
    this.fromStart = own.syn !== undefined || (peer.syn !== undefined && peer.acknowledges);
    this.size = new SegmentSize(own, peer, first);
    const behind = (first.seq - peer.ack) | 0;
    const followsAck = peer.acknowledges && behind >= 0 && behind < FURTHEST_BEHIND;
    this.base = own.syn ? (own.syn.seq + 1) | 0 : followsAck ? peer.ack : first.seq;

    const opening = new Ack(0, peer.acknowledges ? peer.frame : 0, peer.acknowledges ? peer.time : time);
    if (peer.acknowledges) {
      opening.cumulative = Math.min(0, (peer.ack - this.base) | 0);
      opening.window = peer.scaleWindow(peer.window, peer.windowInSyn, own);
      opening.tsVal = peer.tsVal;
    } else if (!this.fromStart) {
      opening.cumulative = -FURTHEST_BEHIND;
    }
    this.scoreboard = new Scoreboard(this.pieces, opening, peer.window);
    this.log = new SendLog(this.pieces, this.scoreboard, this, own.autotuned);
    this.sends = this.log.sends;
    this.acks = this.scoreboard.acks;
    this.arrival = { frame: 0, time, mss: 0, peerDataTime: time, row: NONE };
  }

  /** Whether SACK is in use, as far as the capture can show it. */
  get usesSack(): boolean {
    if (this.scoreboard.sawSack) return true;
    const agreed = this.own.syn?.sackPermitted === true && this.peer.syn?.sackPermitted === true;
    return agreed && !this.faults.has("options_cut");
  }

  /** Whether some data is yet to be acknowledged. */
  get outstanding(): boolean {
    return this.scoreboard.latest.una < this.pieces.end;
  }

  /** The least round trip from the capture point to the sender that the capture shows without pairing, or NaN. */
  get upstream(): number {
    return leastDelay(this.echoes.least, this.own);
  }

  /** The same to the receiver. */
  get downstream(): number {
    return leastDelay(this.scoreboard.downstream, this.peer);
  }

  /** The round trip that the sender measured in the handshake, or NaN. */
  get handshakeRoundTrip(): number {
    return this.own.handshakeDelay + this.peer.handshakeDelay;
  }

  /** As much of the least round trip as is known. */
  get roundTrip(): number {
    return (this.upstream || 0) + (this.downstream || 0);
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
    if (segment.hasTimestamps) this.echoes.onData(segment.tsEcr, time);
    else this.hasTimestamps = false;

    const size = Math.max(this.size.observe(segment), Math.ceil(segment.length / MAX_SEGMENTS_IN_FRAME));
    if (size < segment.length) this.offloaded = true;
    const arrival = this.arrive(frame, time, row);
    const start = this.offset(segment);
    const end = start + segment.length;
    const logged = this.sends.end;
    for (let from = start, part = 0; from < end; from += size, part++) {
      this.log.add(segment, arrival, from, Math.min(end, from + size), part);
    }
    if (this.sends.end === logged) return;
    this.sends.last().pushed = (segment.flags & PSH) !== 0;
    if (segment.flags & CWR)
      this.sends.at(Math.max(logged, this.sends.end - Math.ceil(segment.length / size))).reduced = true;
  }

  /** A probe, or a frame from the sender with no data, still uses up an IP ID. */
  addBare(segment: Segment): void {
    this.log.ids.advance(segment.ipId, 1);
  }

  addAck(segment: Segment, frame: number, time: number): Ack | undefined {
    const { pieces } = this;
    if (segment.hasTimestamps) this.echoes.onAck(segment.tsVal, time);
    let cumulative = this.unwrap(segment.ack);
    // The FIN takes a sequence number but is not data.
    if (cumulative === pieces.high + 1 && this.own.finished) cumulative = pieces.high;
    else if (cumulative > pieces.high + 1) this.log.addUnseen(cumulative, this.arrive(frame, time, NONE), undefined);
    const window = this.peer.scaleWindow(segment.window, (segment.flags & SYN) !== 0, this.own);
    return this.scoreboard.add(segment, frame, time, cumulative, window, !this.usesSack);
  }

  /** Forgets the pieces that neither a later frame nor an ACK after `oldest` can need. */
  trim(oldest: Ack): void {
    const { pieces, scoreboard } = this;
    const limit = this.acks.end > 1 ? MAX_OUTSTANDING : MAX_OUTSTANDING_UNACKED;
    const outstanding = pieces.end - scoreboard.latest.una;
    const needed = Math.min(scoreboard.latest.una - HISTORY, oldest.una) - outstanding;
    pieces.dropBefore(Math.max(needed, pieces.end - limit));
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
