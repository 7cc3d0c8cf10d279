import type { Send } from "../../../flow/records.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Survivor } from "./survivor.js";

/** In nats. Linux breaks each rule now and then, where a buffer or a write ends. */
const LONE_PUSH = 2.5;
const UNPUSHED_END = 4;
const LONGER_FRAME = 2.5;
const SHORTER_FRAME = 2;
const END_OF_WRITE = 2.5;
/** The size of frames follows a rate that we know to within this factor. */
export const FRAME_DOUBT = 1.3;
/** Marks are read while one has come within this many full segments. */
const MEMORY = 64;
/** Linux marks at least one full segment in so many, unless it is very fast. */
const BURST_MARKS = 16;
/** For a sender whose frames are all of one size: a frame of another, and each segment of one that runs on. */
const ODD_FRAME = 6;
const RUNNING_ON = 1;

/**
 * The evidence of PSH. Linux hands each burst to the network in frames of up to some size, and sets PSH on every frame
 * of more than one segment. So a burst ends on a mark or on a lone segment, wherever it was captured and however long
 * it queued, and a burst ends where an ACK number plus cwnd falls.
 */
export class Marks {
  /** Whether the marks say anything about the send in hand. */
  active: boolean = false;
  private lastPushed: boolean = false;
  private lastUsable: boolean = false;
  private usable: boolean = false;
  private pushed: boolean = false;
  private count: number = 0;
  private segments: number = 0;
  private sinceMark: number = MEMORY;
  /** With no regard to ACKs: the length of the current run up to a mark, and the usual one. */
  private run: number = REAL_ZERO;
  private usual: number = REAL_ZERO + 2;
  private lastRun: number = REAL_ZERO + 2;
  /** What the send in hand costs a sender whose frames are all of one size. */
  irregularity: number = 0;

  /** Whether they come as often as the ends of bursts do. */
  get seen(): boolean {
    return this.count > this.segments / BURST_MARKS;
  }

  /** What the send in hand costs a stack that sets PSH only where a write ends. */
  get costOfWrites(): number {
    return this.usable && this.pushed ? this.irregularity / ODD_FRAME + END_OF_WRITE : 0;
  }

  /** Whether the send in hand follows a mark. */
  get startsFrame(): boolean {
    return this.lastPushed || !this.lastUsable;
  }

  observe(send: Send): void {
    this.lastPushed = this.pushed;
    this.lastUsable = this.usable;
    this.usable = send.isNew && send.captured && !send.reordered && !send.short;
    this.pushed = send.pushed;
    if (this.usable) this.sinceMark = send.pushed ? 0 : this.sinceMark + 1;
    if (this.usable) this.segments++;
    if (this.usable && send.pushed) this.count++;
    this.active = this.sinceMark < MEMORY;
    this.irregularity = 0;
    this.run = this.usable ? this.run + 1 : Number.NEGATIVE_INFINITY;
    if (this.run > this.usual + 1) this.irregularity = RUNNING_ON;
    if (!send.pushed) return;
    if (this.run > 0) {
      if (this.run !== this.usual) this.irregularity = ODD_FRAME;
      if (this.run === this.lastRun) this.usual = this.run;
      this.lastRun = this.run;
    }
    this.run = 0;
  }

  /** The cost of the send in hand, if it `begins` a burst on this path or not. */
  costOfPath({ run, chunk }: Survivor, begins: boolean): number {
    if (!this.active || !this.usable || !this.lastUsable || run === 0) return 0;
    if (this.lastPushed) return begins || run === 1 || run >= Math.floor(chunk / FRAME_DOUBT) ? 0 : SHORTER_FRAME;
    if (begins) return (run > 1 ? UNPUSHED_END : 0) + (this.pushed ? LONE_PUSH : 0);
    return run === Math.max(2, Math.floor(chunk * FRAME_DOUBT)) ? LONGER_FRAME : 0;
  }

  /** Moves a path past the send in hand. */
  pass(path: Survivor, begins: boolean): void {
    if (!this.usable) path.run = 0;
    else if (begins || this.lastPushed) path.run = 1;
    else if (path.run > 0) path.run++;
  }
}
