import type { Segment } from "../decode/segment.js";
import { HOST_DELAY } from "./delay.js";
import { STRETCH } from "./holes.js";
import { IpIds } from "./ip-ids.js";
import type { Pieces } from "./pieces.js";
import { Queue } from "./queue.js";
import { NONE, Send } from "./records.js";
import type { Scoreboard } from "./scoreboard.js";
import { type Silences, TIMER_MARGIN } from "./silences.js";

/** Unseen sends allowed at the start, and for each one seen, so that wild sequence numbers cannot exhaust memory. */
const UNSEEN_ALLOWANCE = 4096;
const UNSEEN_FOR_EACH_SEEN = 4;
/** The window that a sender may have before it has sent anything (RFC 6928). */
const INITIAL_WINDOW = 10;
/** Linux gives up after this many timeouts in a row (`tcp_retries2`), and others sooner. */
const MOST_TIMEOUTS = 15;
/** Where TTLs start. Only Linux counts for each connection: Windows shares a counter among all those to one host. */
const UNIX_TTL = 64;
const WINDOWS_TTL = 128;

/** What the log needs to know about the frame in hand, beyond its headers. */
export interface Arrival {
  frame: number;
  time: number;
  /** The size of a full segment. */
  mss: number;
  /** When the receiver last sent data, which may be what woke the sender. */
  peerDataTime: number;
  row: number;
  /** If it is a resend, a fall of the segment size is the cause. */
  resized: boolean;
}

interface Stamps {
  readonly tsVal: number;
  readonly tsEcr: number;
}

interface Path {
  /** The best figure for the whole round trip; 0 if there is none. */
  readonly roundTrip: number;
  readonly upstream: number;
  readonly sparse: boolean;
}

/**
 * Rebuilds the list of everything that a sender transmitted, in its order, from the data frames that reached the
 * capture point. Gaps in sequence numbers and IP IDs become unseen sends; a late frame takes its place among them.
 */
export class SendLog {
  readonly sends: Queue<Send> = new Queue();
  readonly ids: IpIds = new IpIds();
  reordered: number = 0;

  private readonly pieces: Pieces;
  private readonly scoreboard: Scoreboard;
  private readonly path: Path;
  private readonly silences: Silences;
  private readonly countsAlone: boolean;
  /** Sends that only their IP IDs revealed, since the last new data. What they held is not yet known. */
  private readonly unplaced: Queue<Send> = new Queue();
  /** How many of them are thought to be a flight of new data that was lost whole. */
  private lostFlight: number = 0;
  private allowance: number = UNSEEN_ALLOWANCE;
  private lastTime: number = Number.NaN;
  private lastShort: boolean = false;

  /** `countsAlone` says that the sender is of a kind that keeps an IP ID counter for each connection. */
  constructor(pieces: Pieces, scoreboard: Scoreboard, path: Path, silences: Silences, countsAlone: boolean) {
    this.silences = silences;
    this.path = path;
    this.countsAlone = countsAlone;
    this.pieces = pieces;
    this.scoreboard = scoreboard;
  }

  /** Logs one segment of a frame: bytes `start` to `end`, the `part`th that the frame holds. */
  add(segment: Segment, arrival: Arrival, start: number, end: number, part: number): void {
    const { pieces, ids } = this;
    const ipId = segment.ipId === NONE ? NONE : (segment.ipId + part) & 0xffff;
    this.allowance += UNSEEN_FOR_EACH_SEEN;
    const piece = start < pieces.high ? pieces.holding(start) : undefined;
    if (piece && !piece.captured && this.wasOvertaken(piece, segment, ipId, arrival)) {
      this.placeLate(piece, segment, arrival);
      return;
    }

    if (part === 0) this.noteMissingIds(segment, arrival, start);
    if (start > pieces.high) this.addUnseen(start, arrival, segment);
    else if (start === pieces.high && this.lostFlight > 0) this.placeLostOriginal(end);

    const send = this.appendSeen(segment, arrival, ipId, end - start);
    if (start < pieces.high) this.linkResend(send, start, end, piece ?? pieces.holding(start), arrival);
    if (end > pieces.high) {
      // A retransmission may be topped up with new data.
      pieces.append(start < pieces.high ? this.appendSeen(segment, arrival, ipId, end - start) : send, end);
      if (this.unplaced.size > 0) this.unplaced.dropBefore(this.unplaced.end);
      this.lostFlight = 0;
    }
    ids.advance(ipId, 1);
    this.lastTime = arrival.time;
    this.lastShort = send.short;
  }

  /** Logs the data up to `end` that an ACK covers, though the capture never saw it. */
  addAcknowledged(end: number, arrival: Arrival, ack: Segment): void {
    const { pieces, unplaced, sends } = this;
    this.ids.skip(Math.max(0, Math.ceil((end - pieces.high) / arrival.mss) - unplaced.size));
    const { tsVal, tsEcr } = sends.size > 0 ? sends.last() : { tsVal: ack.tsEcr, tsEcr: ack.tsVal };
    // The ACK's echo dates them (RFC 7323 §4.3), unless a hole holds it back.
    this.addUnseen(end, arrival, { tsVal: ((ack.tsEcr - tsVal) | 0) > 0 ? ack.tsEcr : tsVal, tsEcr });
    // The sender was not silent until now.
    this.lastTime = arrival.time;
  }

  /** Logs the new data up to `end` as further segments of the last frame. */
  extendBurst(end: number, mss: number): void {
    const { pieces, sends } = this;
    const last = sends.last();
    while (pieces.high < end) {
      const send = new Send(sends.end, last.frame, last.time);
      send.captured = true;
      send.ipId = last.ipId;
      send.tsVal = last.tsVal;
      send.tsEcr = last.tsEcr;
      send.row = last.row;
      send.short = end - pieces.high < mss;
      sends.push(send);
      pieces.append(send, Math.min(end, pieces.high + mss));
    }
  }

  /** Logs the new data up to `end` as sent but not captured. */
  addUnseen(end: number, arrival: Arrival, stamps: Stamps): void {
    const { pieces, unplaced } = this;
    const count = Math.ceil((end - pieces.high) / arrival.mss);
    const affordable = count <= this.allowance + unplaced.size ? count : 1;
    if (this.lostFlight === 0) unplaced.dropBefore(unplaced.end - affordable);
    for (let i = 1; i <= affordable; i++) {
      let send: Send;
      if (unplaced.size > 0) {
        send = unplaced.at(unplaced.start);
        unplaced.dropBefore(unplaced.start + 1);
      } else {
        send = this.append(arrival, arrival.time, stamps);
        this.allowance--;
      }
      pieces.append(send, i === affordable ? end : pieces.high + arrival.mss);
      send.short = send.end - send.start < arrival.mss;
    }
    this.lostFlight = Math.max(0, this.lostFlight - affordable);
    pieces.newestUnseen = pieces.end - 1;
  }

  private appendSeen(segment: Segment, arrival: Arrival, ipId: number, length: number): Send {
    const send = this.append(arrival, arrival.time, segment);
    send.captured = true;
    send.ipId = ipId;
    send.row = arrival.row;
    send.short = length < arrival.mss;
    return send;
  }

  private append(arrival: Arrival, time: number, stamps: Stamps): Send {
    const send = new Send(this.sends.end, arrival.frame, time);
    send.tsVal = stamps.tsVal;
    send.tsEcr = stamps.tsEcr;
    this.sends.push(send);
    return send;
  }

  /** Whether a frame that fills a gap is the original, come late, and not a retransmission (tcpcsm §III.D). */
  private wasOvertaken(piece: Send, segment: Segment, ipId: number, arrival: Arrival): boolean {
    if (piece.resend && !this.ids.rising && !segment.hasTimestamps) return false;
    if (this.ids.rising) return this.ids.step(ipId) < 0 && (piece.ipId === NONE || piece.ipId === ipId);
    // An unseen send bears the timestamp of the frame that revealed it.
    const age = (segment.tsVal - piece.tsVal) | 0;
    if (segment.hasTimestamps && age !== 0) return age < 0;
    const { roundTrip } = this.path;
    if (piece.deliveredBy !== NONE) return arrival.time - piece.time < roundTrip;
    // The sender cannot learn of the gap and answer in less than a round trip.
    return arrival.time - piece.time < 0.75 * roundTrip || (segment.hasTimestamps && roundTrip === 0);
  }

  private placeLate(piece: Send, segment: Segment, arrival: Arrival): void {
    piece.captured = true;
    piece.reordered = true;
    piece.tsVal = segment.tsVal;
    piece.tsEcr = segment.tsEcr;
    piece.row = arrival.row;
    // If its ACK came first, the capture mixed them up, and the network is not to blame.
    if (piece.deliveredBy === NONE) this.reordered++;
  }

  private noteMissingIds(segment: Segment, arrival: Arrival, start: number): void {
    const { ids, pieces, scoreboard } = this;
    const silence = arrival.time - this.lastTime;
    const mayBeRepairing = scoreboard.hasHole || pieces.newestUnseen >= scoreboard.latest.una;
    const inOrder = start === pieces.high;
    const pauses = silence > TIMER_MARGIN;
    const timerMayHaveFired =
      pauses && arrival.peerDataTime < this.lastTime && this.silences.timerCouldFire(silence, mayBeRepairing);
    if (pauses && inOrder && !this.lastShort && ids.step(segment.ipId) === 0) this.silences.addOrdinary(silence);
    if (inOrder && !mayBeRepairing && !timerMayHaveFired) {
      ids.learn(segment.ipId);
      return;
    }
    const missing = ids.missing(segment.ipId);
    if (missing === 0 || missing > this.allowance || this.path.sparse) return;
    // Many hosts share one counter among connections, so that a pause alone makes a gap. After a short segment a pause
    // is natural, and only a stack that is known to count for each connection is believed.
    const paused = timerMayHaveFired && !mayBeRepairing && this.lastShort;
    // Nothing is lost between a sender and a capture beside it.
    if ((paused || this.path.upstream < HOST_DELAY) && !this.countsAlone) return;
    const hole = Math.max(0, Math.ceil((start - pieces.high) / arrival.mss));
    // A timer resends the left edge, so a long way past it the silence is more likely the capture's.
    if (timerMayHaveFired && hole >= STRETCH) return;
    if (missing - hole > this.mostUnplaced(segment, start, timerMayHaveFired)) ids.distrust();
    else this.addMissing(segment, arrival, missing, hole, timerMayHaveFired);
  }

  /**
   * The most sends that can vanish just before this one and leave no gap in the sequence numbers. Before new data they
   * can only be resends. Otherwise they may be a window of new data, which is at most all that was sent before.
   */
  private mostUnplaced(segment: Segment, start: number, timerMayHaveFired: boolean): number {
    const { end, high } = this.pieces;
    if (segment.ttl > UNIX_TTL && (timerMayHaveFired || segment.ttl <= WINDOWS_TTL)) return 0;
    if (start >= high && !timerMayHaveFired) return INITIAL_WINDOW + end - this.scoreboard.latest.una;
    return INITIAL_WINDOW + end + MOST_TIMEOUTS;
  }

  /** Logs the sends that only IP IDs revealed. A gap in the sequence numbers accounts for `hole` of them. */
  private addMissing(
    segment: Segment,
    arrival: Arrival,
    missing: number,
    hole: number,
    timerMayHaveFired: boolean,
  ): void {
    const silence = arrival.time - this.lastTime;
    const lostWhole = timerMayHaveFired && missing > hole;
    // What a hole does not account for, timers sent. With no hole to go by, a timer that doubles has fired this often.
    const doublings = Math.min(missing - 1, this.silences.timeoutsWithin(silence));
    const repeats = !lostWhole ? 0 : hole > 0 ? Math.min(missing - hole, doublings + 1) : doublings;
    for (let i = 0; i < missing; i++) {
      const repeat = i - (missing - repeats) + 1;
      let time = arrival.time;
      if (lostWhole) time = this.lastTime + (repeat > 0 ? (silence * (2 ** repeat - 1)) / (2 ** (repeats + 1) - 1) : 0);
      const send = this.append(arrival, time, segment);
      send.ipId = (segment.ipId - missing + i) & 0xffff;
      send.byTimer = repeat > 0;
      if (!send.byTimer) this.unplaced.push(send);
    }
    this.allowance -= missing;
    if (lostWhole) this.lostFlight += missing - repeats;
  }

  /** Data that looks new, after a flight vanished, is that flight's retransmission. */
  private placeLostOriginal(end: number): void {
    const { unplaced } = this;
    this.lostFlight = Math.min(this.lostFlight, unplaced.size) - 1;
    if (unplaced.size === 0) return;
    this.pieces.append(unplaced.at(unplaced.start), end);
    unplaced.dropBefore(unplaced.start + 1);
  }

  /** `first` is the piece that holds its first byte. */
  private linkResend(send: Send, start: number, end: number, first: Send | undefined, arrival: Arrival): void {
    const { pieces } = this;
    const { cumulative } = this.scoreboard.latest;
    send.start = start;
    send.end = end;
    send.resized = arrival.resized;
    // The ACK crossed it on the way.
    send.needless = end <= cumulative;
    if (!first) return;
    // Cut to another size, it stands for the piece of which it holds most.
    const straddles = start > first.start && start + end > 2 * first.end && first.piece + 1 < pieces.end;
    const piece = straddles ? pieces.at(first.piece + 1) : first;
    send.original = piece;
    send.previous = piece.resend ?? piece;
    send.needless ||= piece.deliveredBy !== NONE && first.deliveredBy !== NONE;
    const silence = send.time - this.lastTime;
    if (start === cumulative && piece.resend?.time === this.lastTime) this.silences.addRepeatedTimeout(silence);
    piece.resend = send;
    // A retransmission may join several small segments.
    for (let i = piece.piece + 1; i < pieces.end && pieces.at(i).start + pieces.at(i).end < 2 * end; i++) {
      pieces.at(i).resend = send;
    }
  }
}
