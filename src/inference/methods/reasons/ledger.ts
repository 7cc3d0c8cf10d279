import { REASON_NAMES, type Reason } from "../../../annotation/annotation.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Lap } from "./lap.js";

/** The ways in which time comes to be spent, each under its reason. They differ in their evidence and their remedy. */
export const GROUNDS = {
  handshake: "handshake",
  doubling: "slow_start",
  /** Slow start ended without a loss, and left the window to grow slowly. */
  creeping: "slow_start",
  queue: "path_full",
  /** At the bottleneck's rate, though no queue stood. */
  brim: "path_full",
  /** At the rate that BBR has measured. */
  probed: "path_full",
  policer: "policer",
  loss: "loss",
  timer: "timeout",
  /** No ACK came for several round trips, and no resend was seen to end that. */
  stall: "timeout",
  black_hole: "black_hole",
  window: "receive_window",
  /** The sender keeps to the window field as if it had no scale. */
  unscaled: "receive_window",
  slow_reader: "slow_reader",
  send_buffer: "send_buffer",
  rate_cap: "rate_cap",
  nagle: "nagle",
  response_time: "response_time",
  pause: "application",
  /** A client, between a reply and its next request. */
  thinking: "application",
  /** All that was written is in flight. */
  little: "application",
  idle: "idle",
  /** The flight is pinned, and the receive window cannot be read. */
  pinned: "unknown",
  /** The capture shows no ACKs or too few frames, or not what the sender had seen of them. */
  unseen: "unknown",
  unplaced: "unknown",
  unclear: "unknown",
} as const satisfies Record<string, Reason>;

export type Ground = keyof typeof GROUNDS;

/** The time spent on one ground, with the evidence for it. */
export class Entry {
  readonly ground: Ground;
  /** The reason's place in its vocabulary. */
  readonly place: number;
  seconds: number = REAL_ZERO;
  /** 0 until it has any time. */
  firstFrame: number = 0;
  /** Waits or laps, and the longest of the waits. */
  count: number = 0;
  longest: number = REAL_ZERO;
  /** The wait in hand. */
  latest: number = REAL_ZERO;
  /** Sums over its laps. */
  private lapSeconds: number = REAL_ZERO;
  private bytes: number = 0;
  private rttSum: number = REAL_ZERO;
  private rttSamples: number = 0;
  private peakSum: number = 0;

  constructor(ground: Ground, place: number) {
    this.ground = ground;
    this.place = place;
  }

  /** Means over its laps: bytes a second, seconds, and the most bytes in flight. NaN without any. */
  get rate(): number {
    return this.bytes / this.lapSeconds;
  }

  get rtt(): number {
    return this.rttSum / this.rttSamples;
  }

  get peak(): number {
    return this.peakSum / this.count;
  }

  addLap(lap: Lap): void {
    this.count++;
    this.lapSeconds += lap.seconds;
    this.bytes += lap.bytes;
    this.rttSum += lap.rttSum;
    this.rttSamples += lap.rttSamples;
    this.peakSum += lap.peak;
  }
}

/** Shares out the life of a connection. Time is only ever booked up to a moment, so none is lost or counted twice. */
export class Ledger {
  readonly entries: Entry[] = [];
  /** All time before this is booked. */
  now: number;

  constructor(start: number) {
    this.now = start;
  }

  entry(ground: Ground): Entry {
    const { entries } = this;
    for (let i = 0; i < entries.length; i++) if (entries[i].ground === ground) return entries[i];
    entries.push(new Entry(ground, REASON_NAMES.indexOf(GROUNDS[ground])));
    return entries[entries.length - 1];
  }

  /** Books the time up to `until`, which `frame` ends. */
  book(entry: Entry, until: number, frame: number): void {
    if (!(until > this.now)) return;
    entry.seconds += until - this.now;
    if (entry.firstFrame === 0) entry.firstFrame = frame;
    this.now = until;
  }

  /** The same for a wait, which is also counted, unless it only `goesOn` from the last. */
  wait(ground: Ground, until: number, frame: number, goesOn: boolean = false): Entry | undefined {
    if (!(until > this.now)) return undefined;
    const entry = this.entry(ground);
    if (!goesOn || entry.count === 0) {
      entry.count++;
      entry.latest = 0;
    }
    entry.latest += until - this.now;
    entry.longest = Math.max(entry.longest, entry.latest);
    this.book(entry, until, frame);
    return entry;
  }
}
