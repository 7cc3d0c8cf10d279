import { PSH, type Segment } from "../decode/segment.js";
import type { Pieces } from "./pieces.js";
import type { Send } from "./records.js";
import type { Scoreboard } from "./scoreboard.js";
import type { SegmentSize } from "./segment-size.js";
import type { Silences } from "./silences.js";

/**
 * Finds the resends of path MTU discovery (RFC 1191 §6.4): told that its segments are too big, a sender resends them in
 * smaller ones at once. That shows in TCP alone, since capture filters seldom let the ICMP error through.
 */
export class Resizing {
  private readonly pieces: Pieces;
  private readonly scoreboard: Scoreboard;
  private readonly size: SegmentSize;
  private readonly silences: Silences;
  /** The bytes that were sent before the size fell, and are yet to be resent. */
  private start: number = 0;
  private end: number = 0;

  constructor(pieces: Pieces, scoreboard: Scoreboard, size: SegmentSize, silences: Silences) {
    this.pieces = pieces;
    this.scoreboard = scoreboard;
    this.size = size;
    this.silences = silences;
  }

  /** Takes a frame that repeats the bytes from `start`, before it is logged. Returns whether the size is its cause. */
  explains(segment: Segment, start: number, time: number): boolean {
    const piece = this.pieces.holding(start);
    if (piece && piece.start >= this.end && this.splits(segment, start, piece)) {
      this.size.set(segment.length);
      // The router is on the path, so its error comes within a round trip. A later resend is a timer's (RFC 4821 §7.7).
      if (this.silences.outlasts(time - (piece.resend ?? piece).time, 1) || this.largerArrived(piece)) return false;
      this.start = start;
      this.end = this.pieces.high;
    }
    if (start < this.start || start >= this.end) return false;
    this.start = start + segment.length;
    return true;
  }

  /** Whether the frame is the first part of a full segment, for a reason other than the receive window or its options. */
  private splits(segment: Segment, start: number, piece: Send): boolean {
    const { cumulative, window } = this.scoreboard.latest;
    const end = start + segment.length;
    if (start !== piece.start || end >= piece.end || piece.short || !piece.captured) return false;
    const smaller = segment.length + segment.optionsLength < this.size.bytes + this.size.optionsLength;
    return smaller && (segment.flags & PSH) === 0 && end !== cumulative + window;
  }

  /** If a later full segment got through, this one was not lost for its size. */
  private largerArrived(piece: Send): boolean {
    const { pieces } = this;
    for (let i = piece.piece; i < pieces.end; i++)
      if (pieces.at(i).deliveredBy >= 0 && !pieces.at(i).short) return true;
    return false;
  }
}
