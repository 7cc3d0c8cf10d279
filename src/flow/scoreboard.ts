import { ECE, FIN, OPTIONS_CUT, type Segment, SYN } from "../decode/segment.js";
import { REAL_ZERO } from "../shapes.js";
import { type Delay, Wait } from "./delay.js";
import type { Pieces } from "./pieces.js";
import { Queue } from "./queue.js";
import { Ack, continues, NONE, type Send } from "./records.js";

/** An ACK that follows a retransmission by less than this share of the shortest round trip answers an earlier copy. */
const TOO_SOON = 0.75;
/** One that follows a copy by less than this many of the latest round trip may well answer it. */
const ON_TIME = 1.2;

/**
 * Works out once what each ACK delivered. ACKs pass the capture point in the order in which the sender gets them, so
 * this holds wherever the capture was taken. The cost of an ACK follows what it newly reports, not the window.
 */
export class Scoreboard {
  readonly acks: Queue<Ack> = new Queue();
  /** Whether the receiver has sent a SACK block. */
  sawSack: boolean = false;
  /** The shortest time from data to its ACK: the round trip from the capture point to the receiver. */
  downstream: number = Number.POSITIVE_INFINITY;
  latestDownstream: number = REAL_ZERO;
  latest: Ack;

  private readonly pieces: Pieces;
  private readonly delay: Delay;
  private readonly edges: number[] = [0, 0, 0, 0, 0, 0, 0, 0];
  private window: number;
  /** Whether the ACK in hand rides on data or a FIN, for which it may have waited. */
  private rides: boolean = false;
  private leastOptions: number = 40;
  private sackedPieces: number = 0;

  /** `delay` is the receiver's, which each ACK times. */
  constructor(pieces: Pieces, opening: Ack, window: number, delay: Delay) {
    this.delay = delay;
    this.pieces = pieces;
    this.latest = opening;
    this.window = window;
    this.acks.push(opening);
  }

  /** Whether the receiver is known to lack something that was sent. */
  get hasHole(): boolean {
    return this.latest.sacked > 0 || this.latest.duplicates > 0;
  }

  /**
   * Records an ACK, unless it rides on data and says nothing new. `cumulative` is its unwrapped acknowledgment number,
   * and `window` its window in bytes, or `NONE`. `countDuplicates` is for connections without SACK blocks to read.
   */
  add(
    segment: Segment,
    frame: number,
    time: number,
    cumulative: number,
    window: number,
    countDuplicates: boolean,
  ): Ack | undefined {
    const before = this.latest;
    const sameWindow = segment.window === this.window;
    const repeats = cumulative <= before.cumulative;
    const bare = segment.length === 0 && (segment.flags & (SYN | FIN)) === 0;
    if (!bare && repeats && sameWindow && segment.sackCount === 0 && before.una < this.pieces.end) return undefined;

    const ack = new Ack(this.acks.end, frame, Math.max(time, before.time));
    const stale = cumulative < before.cumulative;
    ack.cumulative = stale ? before.cumulative : cumulative;
    ack.window = stale ? before.window : window;
    ack.windowField = stale ? before.windowField : segment.window;
    ack.tsVal = segment.tsVal;
    ack.tsEcr = segment.tsEcr;
    ack.ecnEcho = (segment.flags & (ECE | SYN)) === ECE;
    ack.drained = before.drained;
    ack.answered = before.answered;
    ack.reordering = before.reordering;
    this.window = segment.window;
    this.rides = !bare;

    this.advance(ack, before, segment.hasTimestamps);
    const sackedBefore = this.sackedPieces;
    if (segment.sackCount > 0) this.readSack(segment, ack, cumulative);
    // RFC 5681 §2 wants an unchanged window; new SACK information does as well (RFC 6675 §2).
    const outstanding = this.pieces.end - ack.una;
    // Where the snap length cut the blocks off, the length of the options still shows that there were some.
    this.leastOptions = Math.min(this.leastOptions, segment.optionsLength);
    const hidesSack = (segment.quirks & OPTIONS_CUT) !== 0 && segment.optionsLength > this.leastOptions;
    const unchanged = (sameWindow || hidesSack || before.index === 0) && bare && !stale && segment.window > 0;
    ack.isDuplicate = repeats && (this.sackedPieces > sackedBefore || (unchanged && before.frame > 0));
    ack.duplicates = repeats ? before.duplicates + (ack.isDuplicate && outstanding > 0 ? 1 : 0) : 0;

    if (countDuplicates && !this.sawSack) this.emulateSack(ack, before, outstanding);
    else ack.sacked = this.sackedPieces;
    ack.delivered = Math.max(0, ack.advanced + ack.sacked - before.sacked);
    this.latest = ack;
    this.acks.push(ack);
    return ack;
  }

  private advance(ack: Ack, before: Ack, hasTimestamps: boolean): void {
    const { pieces } = this;
    let una = Math.max(before.una, pieces.start);
    // Data that waited behind a hole is acknowledged late, and gives no round-trip sample.
    let filledHole = before.duplicates > 0 && this.sackedPieces === 0 && !this.sawSack;
    for (; una < pieces.end && pieces.at(una).end <= ack.cumulative; una++) {
      const piece = pieces.at(una);
      if (piece.deliveredBy === NONE) {
        // The echo names the segment that moved the left edge (RFC 7323 §4.3), so it speaks only of the first piece.
        const first = una === before.una;
        this.deliver(piece, ack, filledHole, first && hasTimestamps, first);
        if (piece.resend) filledHole = true;
      } else {
        this.sackedPieces--;
      }
    }
    ack.una = una;
    ack.advanced = una - before.una;
  }

  private readSack(segment: Segment, ack: Ack, cumulative: number): void {
    const { edges, pieces } = this;
    this.sawSack = true;
    for (let i = 0; i < 2 * segment.sackCount; i++) edges[i] = cumulative + ((segment.sackEdges[i] - segment.ack) | 0);
    // RFC 2883 §4: a first block below the cumulative ACK, or inside the second block, reports a duplicate.
    const isDsack = edges[0] < cumulative || (segment.sackCount > 1 && edges[0] >= edges[2] && edges[1] <= edges[3]);
    if (isDsack) {
      ack.dsackStart = edges[0];
      ack.dsackEnd = edges[1];
    }
    for (let block = isDsack ? 1 : 0; block < segment.sackCount; block++) {
      const left = edges[2 * block];
      const right = edges[2 * block + 1];
      let index = this.firstUndelivered(Math.max(ack.una, pieces.indexAfter(left)));
      while (index < pieces.end && pieces.at(index).end <= right) {
        if (pieces.at(index).start >= left) {
          this.deliver(pieces.at(index), ack, false, false, true);
          this.sackedPieces++;
        }
        index = this.firstUndelivered(index + 1);
      }
    }
  }

  /** Skips delivered pieces, and shortens the way for the next search. */
  private firstUndelivered(from: number): number {
    const { pieces } = this;
    let found = from;
    while (found < pieces.end && pieces.at(found).deliveredBy !== NONE) found = pieces.at(found).deliveredUntil;
    for (let index = from; index < found; ) {
      const piece = pieces.at(index);
      index = piece.deliveredUntil;
      piece.deliveredUntil = found;
    }
    return found;
  }

  /** `prompted` says that the arrival of this very piece drew the ACK, as far as can be told. */
  private deliver(piece: Send, ack: Ack, waited: boolean, echoed: boolean, prompted: boolean): void {
    piece.deliveredBy = ack.index;
    piece.deliveredUntil = piece.piece + 1;
    if (ack.newest) ack.newest.nextDelivered = piece;
    else ack.firstDelivered = piece;
    ack.newest = piece;

    let arrived = piece.resend ?? piece;
    while (arrived.previous?.captured) {
      const tooSoon = ack.time - arrived.time < TOO_SOON * this.downstream && Number.isFinite(this.downstream);
      const echoesOlder = echoed && ((ack.tsEcr - arrived.tsVal) | 0) < 0 && ack.tsEcr !== 0;
      // A second retransmission may just have failed to wait for the first one's ACK.
      const repeats = !arrived.previous.isNew && !continues(arrived);
      const onTime = repeats && ack.time - arrived.previous.time < ON_TIME * this.latestDownstream;
      if (!tooSoon && !echoesOlder && !onTime) break;
      arrived.needless = true;
      arrived = arrived.previous;
    }
    if (arrived === piece && !piece.resend && piece.index + 3 < this.latest.answered) ack.reordering = true;
    if (arrived === piece || prompted) {
      ack.answered = Math.max(ack.answered, arrived.index + 1);
      ack.drained = Math.max(ack.drained, ack.answered);
    } else {
      arrived.anticipated = arrived.index >= ack.answered;
    }
    if (arrived !== piece || waited) return;
    piece.timed = true;
    if (piece.captured && !piece.reordered && !piece.resend) {
      this.latestDownstream = Math.max(0, ack.time - piece.time);
      this.downstream = Math.min(this.downstream, this.latestDownstream);
      if (this.latestDownstream >= this.delay.prompt) return;
      const atOnce = piece.end > ack.cumulative || (piece !== ack.firstDelivered && !piece.short);
      this.delay.add(this.latestDownstream, atOnce ? Wait.None : this.rides ? Wait.Application : Wait.Timer);
    }
  }

  /** Without SACK, a duplicate ACK says that one more segment arrived, but not which. */
  private emulateSack(ack: Ack, before: Ack, outstanding: number): void {
    if (ack.advanced > 0) {
      ack.sacked = Math.max(0, before.sacked - (ack.advanced - 1));
    } else if (ack.duplicates > before.duplicates) {
      ack.sacked = before.sacked + 1;
      // The first duplicate also shows that the segment at the left edge has gone.
      ack.drained += before.sacked === 0 ? 2 : 1;
    } else {
      ack.sacked = before.sacked;
    }
    ack.sacked = Math.min(ack.sacked, Math.max(0, outstanding - 1));
  }
}
