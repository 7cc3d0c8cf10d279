import type { Segment } from "../../decode/segment.js";
import type { Waiting } from "../backlog.js";

/** Gaps in the sequence numbers that are watched for the frame that fills them. */
const GAPS_KEPT = 64;
const NO_EDGES: readonly number[] = [];

/** A frame of an irregular connection, while it is compared with those around it. Far smaller than a `Segment`. */
export class Held {
  readonly frame: number;
  readonly row: number;
  /** 0 if it is from the connection's opener, else 1. */
  readonly side: number;
  /** The time that the capture gave it. */
  readonly stamp: number;
  /** That time on a clock that was never set; NaN until it is worked out. */
  steady: number = Number.NaN;
  /** When it is taken to have passed. */
  time: number;
  /** The point at which it was seen, among those of its side. */
  view: number;
  isCopy: boolean;
  /** The same tap saw it again. */
  paired: boolean = false;
  /** It has been put in order, and handed on. */
  placed: boolean = false;
  gone: boolean = false;

  readonly seq: number;
  readonly ack: number;
  readonly length: number;
  readonly flags: number;
  readonly window: number;
  readonly ipId: number;
  readonly ttl: number;
  readonly hasTimestamps: boolean;
  readonly tsVal: number;
  readonly tsEcr: number;
  readonly sackEdges: readonly number[];
  quirks: number;
  private readonly optionsLength: number;
  private readonly mss: number;
  private readonly windowScale: number;
  private readonly sackPermitted: boolean;

  constructor({ segment, frame, row, time, fromOpener, isCopy, view }: Waiting) {
    this.frame = frame;
    this.row = row;
    this.side = fromOpener ? 0 : 1;
    this.stamp = this.time = time;
    this.view = view;
    this.isCopy = isCopy;
    this.seq = segment.seq;
    this.ack = segment.ack;
    this.length = segment.length;
    this.flags = segment.flags;
    this.window = segment.window;
    this.ipId = segment.ipId;
    this.ttl = segment.ttl;
    this.hasTimestamps = segment.hasTimestamps;
    this.tsVal = segment.tsVal;
    this.tsEcr = segment.tsEcr;
    this.sackEdges = segment.sackCount > 0 ? edgesOf(segment) : NO_EDGES;
    this.quirks = segment.quirks;
    this.optionsLength = segment.optionsLength;
    this.mss = segment.mss;
    this.windowScale = segment.windowScale;
    this.sackPermitted = segment.sackPermitted;
  }

  /** One past its last byte. */
  get end(): number {
    return (this.seq + this.length) | 0;
  }

  copyTo(waiting: Waiting): void {
    const { segment } = waiting;
    waiting.frame = this.frame;
    waiting.row = this.row;
    waiting.time = this.time;
    waiting.fromOpener = this.side === 0;
    waiting.isCopy = this.isCopy;
    segment.seq = this.seq;
    segment.ack = this.ack;
    segment.length = this.length;
    segment.flags = this.flags;
    segment.window = this.window;
    segment.ipId = this.ipId;
    segment.ttl = this.ttl;
    segment.hasTimestamps = this.hasTimestamps;
    segment.tsVal = this.tsVal;
    segment.tsEcr = this.tsEcr;
    segment.sackCount = this.sackEdges.length >> 1;
    for (let i = 0; i < this.sackEdges.length; i++) segment.sackEdges[i] = this.sackEdges[i];
    segment.quirks = this.quirks;
    segment.optionsLength = this.optionsLength;
    segment.mss = this.mss;
    segment.windowScale = this.windowScale;
    segment.sackPermitted = this.sackPermitted;
  }
}

function edgesOf({ sackEdges, sackCount }: Segment): number[] {
  const edges: number[] = [];
  for (let i = 0; i < 2 * sackCount; i++) edges.push(sackEdges[i]);
  return edges;
}

/** The frames of each side, in the order given. */
export function bySide(frames: readonly Held[]): [Held[], Held[]] {
  const sides: [Held[], Held[]] = [[], []];
  for (const frame of frames) sides[frame.side].push(frame);
  return sides;
}

/** Of one side's frames in their order, those that bring bytes which no earlier one had. */
export function firstSightings(frames: readonly Held[]): Held[] {
  const gaps: { start: number; end: number }[] = [];
  let high = frames[0]?.seq;
  return frames.filter(({ seq, end, length }: Held): boolean => {
    if (length === 0) return false;
    if (((end - high) | 0) > 0) {
      if (((seq - high) | 0) > 1 && gaps.push({ start: high, end: seq }) > GAPS_KEPT) gaps.shift();
      high = end;
      return true;
    }
    const gap = gaps.findLast((each): boolean => ((seq - each.start) | 0) >= 0 && ((each.end - seq) | 0) > 0);
    if (gap) gap.start = end;
    return gap !== undefined;
  });
}

/** NaN if there are none. */
export function median(values: readonly number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1] ?? Number.NaN;
}
