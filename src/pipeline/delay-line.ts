import { NONE } from "../flow/records.js";
import { type Analyzer, MAX_UNSETTLED } from "../inference/scheduling/analyzer.js";
import type { Sink } from "./sink.js";

export const MAX_HELD_FRAMES = MAX_UNSETTLED;
export const MAX_HELD_BYTES = 64 * 1024 * 1024;

const MASK = MAX_HELD_FRAMES - 1;

/**
 * Holds frames back so that later packets can still change the verdict on them: an ACK, a DSACK, the Viterbi paths
 * merging. When it is full, the oldest quarter is settled, and those frames then leave one by one as others come, which
 * reuses their memory while it is in the cache. The schedule depends only on the packets, so every command and input
 * format gets the same answers.
 */
export class DelayLine {
  length: number = 0;
  /** The frames that have left. */
  released: number = 0;
  private readonly analyzer: Pick<Analyzer, "settle" | "annotation">;
  private readonly sink: Sink | undefined;
  private oldest: number = 0;
  /** How many of the oldest frames are settled. */
  private settled: number = 0;
  private heldBytes: number = 0;
  private readonly frames: Float64Array = new Float64Array(MAX_HELD_FRAMES);
  private readonly times: Float64Array = new Float64Array(MAX_HELD_FRAMES);
  private readonly sizes: Int32Array = new Int32Array(MAX_HELD_FRAMES);
  private readonly rows: Float64Array = new Float64Array(MAX_HELD_FRAMES);

  constructor(analyzer: Pick<Analyzer, "settle" | "annotation">, sink: Sink | undefined) {
    this.analyzer = analyzer;
    this.sink = sink;
  }

  /** `row` is the analyzer's, or `NONE` if it has not seen the frame. `size` is the memory that holding the frame takes. */
  add(row: number, frame: number, time: number, size: number): void {
    const slot = (this.oldest + this.length++) & MASK;
    this.frames[slot] = frame;
    this.sizes[slot] = 0;
    if (this.sink) {
      this.rows[slot] = row;
      this.times[slot] = time;
    }
    this.charge(size);
  }

  /** Adds memory that is freed with the newest frame, such as that of a block after it. */
  charge(size: number): void {
    if (this.length === 0) return;
    this.sizes[(this.oldest + this.length - 1) & MASK] += size;
    this.heldBytes += size;
    while (this.length === MAX_HELD_FRAMES || this.heldBytes > MAX_HELD_BYTES) {
      if (this.settled === 0) this.settle(Math.ceil(this.length / 4));
      this.releaseOldest();
    }
  }

  /** Settles and releases so many of the oldest frames, or all if there are fewer. */
  release(count: number): void {
    const released = Math.min(count, this.length);
    if (released > this.settled) this.settle(released);
    for (let i = 0; i < released; i++) this.releaseOldest();
  }

  private settle(count: number): void {
    this.analyzer.settle(this.frames[(this.oldest + count - 1) & MASK]);
    this.settled = count;
  }

  private releaseOldest(): void {
    const { oldest: slot, sink } = this;
    this.oldest = (slot + 1) & MASK;
    this.length--;
    this.released++;
    this.settled--;
    this.heldBytes -= this.sizes[slot];
    if (sink === undefined) return;
    const row = this.rows[slot];
    sink.release(row === NONE ? undefined : this.analyzer.annotation(row), this.frames[slot], this.times[slot]);
  }
}
