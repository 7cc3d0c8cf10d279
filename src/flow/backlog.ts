import { AE, Segment } from "../decode/segment.js";

/** Where each value lies in a record of 32-bit words. The time takes two, so every record has an even number. */
enum Word {
  Time = 0,
  Frame = 2,
  Row,
  Seq,
  Ack,
  Length,
  TsVal,
  TsEcr,
  IpId,
  /** Two bytes, then the flags and the TTL. */
  WindowFlagsTtl,
  /** Two bytes of marks, then the quirks and the length of the options. */
  MarksQuirksOptions,
  Mss,
  WindowScale,
  SackEdges,
}

/** The marks. The number of SACK blocks is in the bits below them. */
const SACK_COUNT = 7;
const FROM_OPENER = 8;
const COPY = 16;
const HAS_TIMESTAMPS = 32;
const SACK_PERMITTED = 64;
// The ninth TCP flag, `AE`, keeps its own bit among them, and the view takes the rest.
const VIEW_SHIFT = 9;
const VIEW_MASK = 0x7f;

/** A lane's chunks double in size, so many times: short connections need little memory, and long ones read it in runs. */
const SMALLEST_CHUNK_WORDS = 64;
const DOUBLINGS = 4;
const SLAB_WORDS = 1 << 14;

/** A frame as it waits in the backlog. Its segment has no addresses or ports, which its connection stands for. */
export class Waiting {
  readonly segment: Segment = new Segment();
  frame: number = 0;
  /** It counts the frames in the backlog from 0, and names the frame's annotation. */
  row: number = 0;
  time: number = Number.NaN;
  fromOpener: boolean = false;
  /** It repeats an earlier frame. */
  isCopy: boolean = false;
  /** Which of its sender's taps saw it. */
  view: number = 0;
}

interface Sender {
  readonly isOpener: boolean;
  readonly view: number;
}

/** A few records of one connection, side by side, so that reading them back does not wait for memory at each. */
class Chunk {
  /** Two views of the memory that it shares with other chunks. */
  readonly words: Int32Array;
  readonly times: Float64Array;
  readonly doublings: number;
  readonly base: number;
  readonly limit: number;
  /** Its unread records. */
  start: number;
  end: number;
  next: Chunk | undefined = undefined;

  constructor(words: Int32Array, times: Float64Array, doublings: number, base: number) {
    this.words = words;
    this.times = times;
    this.doublings = doublings;
    this.base = base;
    this.limit = base + (SMALLEST_CHUNK_WORDS << doublings);
    this.start = base;
    this.end = base;
  }
}

/** One connection's part of the backlog. */
export class Lane {
  first: Chunk | undefined = undefined;
  last: Chunk | undefined = undefined;
  frames: number = 0;
}

/**
 * The headers of the frames that are yet to be analysed, by connection. They wait here so that a connection can be taken
 * many frames at a time: its state then stays in the processor's cache, and most of its records die young.
 */
export class Backlog {
  /** The frames added so far. */
  rows: number = 0;
  private readonly waiting: Waiting = new Waiting();
  /** By size. */
  private readonly spare: Chunk[][] = Array.from({ length: DOUBLINGS + 1 }, (): Chunk[] => []);
  private newestFrame: number = 0;

  /** Returns the frame's row. */
  add(lane: Lane, segment: Segment, frame: number, time: number, sender: Sender, isCopy: boolean): number {
    const { sackCount } = segment;
    const size = Word.SackEdges + 2 * sackCount;
    const { last } = lane;
    const chunk = last !== undefined && last.end + size <= last.limit ? last : this.extend(lane);
    const { words, end: at } = chunk;
    chunk.end += size;
    lane.frames++;
    this.newestFrame = frame;

    const marks =
      sackCount |
      (segment.flags & AE) |
      (sender.isOpener ? FROM_OPENER : 0) |
      (sender.view << VIEW_SHIFT) |
      (isCopy ? COPY : 0) |
      (segment.hasTimestamps ? HAS_TIMESTAMPS : 0) |
      (segment.sackPermitted ? SACK_PERMITTED : 0);
    chunk.times[(at + Word.Time) >> 1] = time;
    words[at + Word.Frame] = frame;
    words[at + Word.Row] = this.rows;
    words[at + Word.Seq] = segment.seq;
    words[at + Word.Ack] = segment.ack;
    words[at + Word.Length] = segment.length;
    words[at + Word.TsVal] = segment.tsVal;
    words[at + Word.TsEcr] = segment.tsEcr;
    words[at + Word.IpId] = segment.ipId;
    words[at + Word.WindowFlagsTtl] = segment.window | ((segment.flags & 0xff) << 16) | (segment.ttl << 24);
    words[at + Word.MarksQuirksOptions] = marks | (segment.quirks << 16) | (segment.optionsLength << 24);
    words[at + Word.Mss] = segment.mss;
    words[at + Word.WindowScale] = segment.windowScale;
    for (let i = 0; i < 2 * sackCount; i++) words[at + Word.SackEdges + i] = segment.sackEdges[i];
    return this.rows++;
  }

  /** Removes the oldest frame of a lane, if it has one. The result is overwritten by the next call. */
  take(lane: Lane): Waiting | undefined {
    const chunk = lane.first;
    if (chunk === undefined) return undefined;
    const { waiting } = this;
    const { segment } = waiting;
    const { words, start: at } = chunk;
    const header = words[at + Word.WindowFlagsTtl];
    const marks = words[at + Word.MarksQuirksOptions];
    const sackCount = marks & SACK_COUNT;
    waiting.time = chunk.times[(at + Word.Time) >> 1];
    waiting.frame = widen(words[at + Word.Frame], this.newestFrame);
    waiting.row = widen(words[at + Word.Row], this.rows);
    waiting.fromOpener = (marks & FROM_OPENER) !== 0;
    waiting.isCopy = (marks & COPY) !== 0;
    waiting.view = (marks >> VIEW_SHIFT) & VIEW_MASK;
    segment.seq = words[at + Word.Seq];
    segment.ack = words[at + Word.Ack];
    segment.length = words[at + Word.Length];
    segment.tsVal = words[at + Word.TsVal];
    segment.tsEcr = words[at + Word.TsEcr];
    segment.ipId = words[at + Word.IpId];
    segment.window = header & 0xffff;
    segment.flags = ((header >> 16) & 0xff) | (marks & AE);
    segment.ttl = header >>> 24;
    segment.hasTimestamps = (marks & HAS_TIMESTAMPS) !== 0;
    segment.sackPermitted = (marks & SACK_PERMITTED) !== 0;
    segment.quirks = (marks >> 16) & 0xff;
    segment.optionsLength = marks >>> 24;
    segment.mss = words[at + Word.Mss];
    segment.windowScale = words[at + Word.WindowScale];
    segment.sackCount = sackCount;
    for (let i = 0; i < 2 * sackCount; i++) segment.sackEdges[i] = words[at + Word.SackEdges + i];

    chunk.start += Word.SackEdges + 2 * sackCount;
    lane.frames--;
    if (chunk.start === chunk.end) this.recycle(lane, chunk);
    return waiting;
  }

  private extend(lane: Lane): Chunk {
    const doublings = lane.last ? Math.min(lane.last.doublings + 1, DOUBLINGS) : 0;
    const chunk = this.spare[doublings].pop() ?? this.allocate(doublings);
    if (lane.last) lane.last.next = chunk;
    else lane.first = chunk;
    lane.last = chunk;
    return chunk;
  }

  private allocate(doublings: number): Chunk {
    const words = new Int32Array(SLAB_WORDS);
    const times = new Float64Array(words.buffer);
    const size = SMALLEST_CHUNK_WORDS << doublings;
    for (let at = SLAB_WORDS - size; at > 0; at -= size)
      this.spare[doublings].push(new Chunk(words, times, doublings, at));
    return new Chunk(words, times, doublings, 0);
  }

  private recycle(lane: Lane, chunk: Chunk): void {
    lane.first = chunk.next;
    if (lane.frames === 0) lane.last = undefined;
    chunk.start = chunk.end = chunk.base;
    chunk.next = undefined;
    this.spare[chunk.doublings].push(chunk);
  }
}

/** The number near `recent` that has these low 32 bits. */
function widen(low: number, recent: number): number {
  return recent - ((recent - low) | 0);
}
