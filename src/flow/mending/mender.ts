import { SYN, UNTIMED } from "../../decode/segment.js";
import { type Backlog, type Lane, Waiting } from "../backlog.js";
import type { Faults } from "../faults.js";
import { bySide, Held } from "./held.js";
import { interleave } from "./interleave.js";
import { findLag } from "./lag.js";
import { SteadyClock } from "./steady-clock.js";
import { Viewpoint } from "./views.js";

/** The most frames that are compared at once, and how many of them only serve as hindsight for the others. */
const WINDOW = 1 << 15;
const HINDSIGHT = WINDOW / 4;

/**
 * Turns the frames of an irregular connection into what one tap with one clock would have recorded: it marks the copies,
 * and puts the rest in their true order. It stands between the backlog and the analysis, which other connections go to
 * directly.
 */
export class Mender {
  private readonly faults: Faults;
  private readonly viewpoint: Viewpoint;
  private readonly clock: SteadyClock = new SteadyClock();
  /** In the order stored. */
  private held: Held[] = [];
  /** Seconds added to the times of each side. */
  private readonly delays: number[] = [0, 0];
  /** Of the last frame handed on. */
  private time: number;

  /** `time` is that of the last frame which has been analysed. */
  constructor(faults: Faults, time: number) {
    this.faults = faults;
    this.viewpoint = new Viewpoint(faults);
    this.time = time;
  }

  /** The oldest frame that it has kept back. */
  get oldest(): Held | undefined {
    return this.held[0];
  }

  /** Empties a lane, and hands on at least the frames up to `until`. A few later ones stay, to be seen with what follows. */
  drain(backlog: Backlog, lane: Lane, until: number, handOn: (waiting: Waiting) => void): void {
    for (let waiting = backlog.take(lane); waiting; waiting = backlog.take(lane)) {
      const full = this.held.push(new Held(waiting)) >= WINDOW;
      if (full) this.release(this.held[WINDOW - HINDSIGHT].frame, handOn);
    }
    const { held } = this;
    this.release(Math.max(until, held.length > HINDSIGHT ? held[held.length - HINDSIGHT].frame : 0), handOn);
  }

  private release(until: number, handOn: (waiting: Waiting) => void): void {
    const { held } = this;
    this.viewpoint.markCopies(held);
    const ordered = this.order(held.filter((frame: Held): boolean => !frame.isCopy));
    const count = ordered.findLastIndex((frame: Held): boolean => frame.frame <= until) + 1;
    // A connection may begin with a copy, which has no frame before it to take a time from.
    if (this.time === Number.NEGATIVE_INFINITY && held.length > 0) this.time = (ordered[0] ?? held[0]).time;
    // Copies keep their place among the frames around them, whose values they show.
    let next = 0;
    const handCopies = (before: number): void => {
      for (; next < held.length && held[next].frame < before; next++)
        if (held[next].isCopy) this.hand(held[next], handOn);
    };
    for (let i = 0; i < count; i++) {
      handCopies(Math.min(ordered[i].frame, until + 1));
      this.time = Math.max(this.time, ordered[i].time);
      this.hand(ordered[i], handOn);
    }
    handCopies(until + 1);
    this.held = held.filter((frame: Held): boolean => !frame.gone);
  }

  private order(frames: Held[]): Held[] {
    const { clock, delays } = this;
    clock.time(frames);
    const sides = bySide(frames);
    for (const own of sides) own.sort((a: Held, b: Held): number => a.steady - b.steady || isSyn(b) - isSyn(a));
    for (const frame of frames) frame.time = frame.steady + delays[frame.side];
    const lag = findLag(sides);
    const early = lag > 0 ? 1 : 0;
    delays[early] += Math.abs(lag);
    for (const frame of sides[early]) frame.time += Math.abs(lag);
    const [ordered, waited] = interleave(sides);
    const untimed = frames.some((frame: Held): boolean => (frame.quirks & UNTIMED) !== 0);
    if (clock.disordered || lag !== 0 || waited || untimed) this.faults.add("misordered");
    return ordered;
  }

  private hand(frame: Held, handOn: (waiting: Waiting) => void): void {
    frame.time = this.time;
    frame.gone = true;
    frame.copyTo(HANDED);
    handOn(HANDED);
  }
}

/** Refilled for each frame. */
const HANDED: Waiting = new Waiting();

function isSyn(frame: Held): number {
  return frame.flags & SYN;
}
