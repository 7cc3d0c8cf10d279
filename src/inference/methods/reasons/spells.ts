import type { Send } from "../../../flow/records.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Step } from "../../view/step.js";

/** The latest spells that are kept. */
const KEPT = 32;
/** Segments that follow each other within this share of a round trip are one burst. */
const BURST_GAP = 1 / 20;
/** Bursts are told apart up to this many segments. */
export const LONGEST_BURST = 16;

/** From one loss to the first that comes a round trip or more later. */
export interface Spell {
  readonly start: number;
  readonly seconds: number;
  /** What passed, and the segments that did not. */
  readonly bytes: number;
  readonly passes: number;
  readonly losses: number;
  /** The least delay in queues that came before any of its losses. A queue that overflows is full before each. */
  readonly queue: number;
  /** The segments of a burst that passed before the loss that ends it; infinite if that loss was not seen to be sent. */
  readonly burst: number;
}

/** Whether this very copy was dropped: the next one was needed, or it never reached the capture point. */
function wasLost(send: Send): boolean {
  let next = send.original?.resend;
  while (next && next !== send && next.previous !== send) next = next.previous;
  return next ? next !== send && !next.needless : !send.captured && !send.original;
}

/** Sorts a sender's segments into those that passed and those that were lost, and cuts its time at the losses. */
export class Spells {
  readonly latest: Spell[] = [];
  /** Since the flow began. */
  sends: number;
  losses: number = 0;
  /** The most segments that passed in a row. */
  longestRun: number = 0;
  /** The segments that passed, by how many of their burst had passed before them. */
  readonly passedAfter: number[] = new Array<number>(LONGEST_BURST + 1).fill(0);

  /** The spell in hand. */
  private start: number = Number.NaN;
  private bytes: number = 0;
  private passes: number = 0;
  private dropped: number = 0;
  private queue: number = Number.POSITIVE_INFINITY;
  private run: number;
  private burst: number = 0;
  private time: number = REAL_ZERO;
  /** The latest two round trips, of which a delayed ACK lengthens only one. */
  private rtt: number = Number.POSITIVE_INFINITY;
  private rttBefore: number = Number.POSITIVE_INFINITY;

  /** Starts at the first send that may have been lost. */
  constructor(first: Send) {
    this.sends = this.run = first.index;
  }

  /** `base` is the least round trip. Returns whether the send ended a spell. */
  add({ time, rtt }: Step, send: Send, base: number): boolean {
    if (time - this.time > BURST_GAP * base) this.burst = 0;
    this.time = time;
    this.sends++;
    if (wasLost(send)) return this.lose(time, send.captured, base);
    this.bytes += send.end - send.start;
    this.passes++;
    this.run++;
    this.passedAfter[this.burst]++;
    if (this.burst < LONGEST_BURST) this.burst++;
    if (rtt > 0) {
      this.rttBefore = this.rtt;
      this.rtt = rtt;
    }
    return false;
  }

  private lose(time: number, captured: boolean, base: number): boolean {
    const { start, bytes, passes, dropped: losses, queue, latest } = this;
    const wait = Math.min(this.rtt, this.rttBefore) - base;
    const seconds = time - start;
    this.longestRun = Math.max(this.longestRun, this.run);
    this.run = 0;
    this.losses++;
    this.dropped++;
    this.queue = Math.min(queue, wait);
    if (seconds <= base) return false;
    this.queue = wait;
    this.start = time;
    this.bytes = this.passes = 0;
    this.dropped = 1;
    // Where nothing passes, the path is down.
    if (!(seconds > 0) || passes < 2) return false;
    const burst = captured ? this.burst : Number.POSITIVE_INFINITY;
    if (latest.push({ start, seconds, bytes, passes, losses, queue, burst }) > KEPT) latest.shift();
    return true;
  }
}
