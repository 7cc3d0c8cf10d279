import { HOST_DELAY } from "../delay.js";
import { mix } from "../duplicates.js";
import type { Faults } from "../faults.js";
import { bySide, type Held, median } from "./held.js";
import { answerEarly } from "./lag.js";
import { areSecondView, findRepeats, makeSecondView } from "./repeats.js";

/** Two taps see the same traffic if they share this much of the smaller one's frames. Two routes share only resends. */
const SHARED = 0.25;
/** And this many frames, unless that is most of what they have. */
const FEWEST_SHARED = 8;
/** The point nearest the sender is preferred unless it has less than this share of the other end's stretch of the stream. */
const COVERAGE = 0.9;
/** Seconds. Copies further apart than this in both directions did not merely cross one box. */
const ONE_BOX = 0.01;
/** Seconds. Delays that differ by less are equal. */
const SAME_DELAY = 1e-5;

/** The frames of one side that were seen at one point. */
class View {
  readonly frames: Held[] = [];
  /** Seconds by which it sees frames later than the fullest view of its side does. */
  delay: number = 0;
  /** Offload has cut or joined frames between the two. */
  reshaped: boolean = false;
  private firsts: Map<number, Held> | undefined = undefined;

  get ttl(): number {
    return this.frames[this.frames.length >> 1].ttl;
  }

  /** How much of the stream it spans, in bytes. */
  get coverage(): number {
    return (this.frames[this.frames.length - 1].end - this.frames[0].seq) >>> 0;
  }

  /** Its frames that `other` has too, each with the other's. None, unless they show that the two see the same traffic. */
  sharedWith(other: View): [Held, Held][] {
    other.firsts ??= new Map(other.frames.toReversed().map((frame: Held): [number, Held] => [keyOf(frame), frame]));
    const pairs: [Held, Held][] = [];
    for (const frame of this.frames) {
      const match = other.firsts.get(keyOf(frame));
      if (match) pairs.push([frame, match]);
    }
    const sizes = [this.frames.length, other.frames.length];
    const fewest = Math.max(SHARED * Math.min(...sizes), Math.min(FEWEST_SHARED, Math.max(...sizes) / 2));
    return pairs.length >= fewest ? pairs : [];
  }
}

/** What a frame keeps on its way, even through offload and NAT. */
function keyOf(frame: Held): number {
  return mix(mix(mix(frame.length > 0 ? 1 : 0, frame.seq), frame.ack), frame.tsVal);
}

function viewsOf(frames: readonly Held[]): View[] {
  const views: View[] = [];
  for (const frame of frames) {
    views[frame.view] ??= new View();
    views[frame.view].frames.push(frame);
  }
  return views.filter(Boolean);
}

/** The views that see the same traffic as the fullest, in the order in which a frame passes them. */
function alongPath(views: readonly View[]): View[] {
  if (views.length < 2) return [...views];
  const fullest = views.reduce((a: View, b: View): View => (b.frames.length > a.frames.length ? b : a));
  const path = views.filter((view: View): boolean => {
    const pairs = view === fullest ? [] : view.sharedWith(fullest);
    view.delay = median(pairs.map(([own, other]: [Held, Held]): number => own.stamp - other.stamp)) || 0;
    view.reshaped = pairs.some(([own, other]: [Held, Held]): boolean => own.length !== other.length);
    return view === fullest || pairs.length > 0;
  });
  // The TTL gives the order whatever the clocks say.
  return path.sort((a: View, b: View): number => b.ttl - a.ttl || a.delay - b.delay);
}

function spread(path: readonly View[]): number {
  return path.length > 1 ? path[path.length - 1].delay - path[0].delay : 0;
}

/**
 * Chooses one point of view for a connection that was recorded at several: both ends' captures merged, or each interface
 * of a host. Taking the first copy of each frame would join the data at one end to the ACKs at the other.
 */
export class Viewpoint {
  private readonly faults: Faults;
  /** For each side, a bit for each view whose frames are copies. */
  private readonly rejected: number[] = [0, 0];
  /** For each side, whether one tap stands for two views. */
  private readonly doubled: boolean[] = [false, false];

  constructor(faults: Faults) {
    this.faults = faults;
  }

  /** Decides which of these frames are copies. It may be given some of them again, with those that follow. */
  markCopies(frames: readonly Held[]): void {
    const sides = bySide(frames);
    const repeats = sides.map((own: Held[], side: number): Map<Held, Held> => this.separate(own, side));
    const views = sides.map(viewsOf);
    this.choose(views, dataSide(sides));
    sides.forEach((own: Held[], side: number): void => {
      if (this.rejected[side] === 0) return;
      for (const frame of own) frame.isCopy = this.isRejected(frame) || (frame.isCopy && repeats[side].has(frame));
    });
    if (frames.some((frame: Held): boolean => frame.isCopy)) this.faults.add("duplicates");
  }

  private isRejected(frame: Held): boolean {
    return ((this.rejected[frame.side] >> frame.view) & 1) !== 0;
  }

  /** Splits a tap that stands for two views. Returns the repeats that remain within one view. */
  private separate(frames: Held[], side: number): Map<Held, Held> {
    const repeats = findRepeats(frames);
    this.doubled[side] ||= areSecondView(repeats, frames);
    if (!this.doubled[side]) return repeats;
    makeSecondView(repeats);
    return new Map();
  }

  private choose(views: View[][], sender: number): void {
    const open = views.map((own: View[]): View[] => own.filter((view: View) => !this.isRejected(view.frames[0])));
    const [out, back] = [alongPath(open[sender]), alongPath(open[1 - sender])];
    const apart = Math.max(Math.abs(spread(out)), Math.abs(spread(back))) > HOST_DELAY;
    if (out.length > 1 && back.length > 1 && apart) this.pair(out, back);
    // Between taps that are close together and alike, the first copy of each frame does as well, and fills more gaps.
    for (const path of [out, back]) {
      if (path.length > 1 && (apart || path.some((view: View): boolean => view.reshaped))) this.keep(path[0], open);
    }
  }

  /** Turns the two paths so that both start at the same point: beside the sender, where a capture shows most. */
  private pair(out: View[], back: View[]): void {
    const [nearest, furthest] = [out[0], out[out.length - 1]];
    const oneBox = nearest.ttl - furthest.ttl <= 1 && Math.min(Math.abs(spread(out)), Math.abs(spread(back))) < ONE_BOX;
    if (!oneBox) this.faults.add("several_points");
    // Where only time gives the order, a skew larger than the delay turns it round for one direction, and adds to the other.
    const skewed =
      answerEarly(back[0].frames, furthest.frames) || answerEarly(nearest.frames, back[back.length - 1].frames);
    if (skewed && (oneBox || nearest.ttl === furthest.ttl))
      (spread(out) >= spread(back) - SAME_DELAY ? back : out).reverse();
    (out[0].coverage < COVERAGE * out[out.length - 1].coverage ? out : back).reverse();
  }

  private keep(chosen: View, open: View[][]): void {
    const { side } = chosen.frames[0];
    for (const view of open[side]) {
      if (view !== chosen && view.sharedWith(chosen).length > 0) this.rejected[side] |= 1 << view.frames[0].view;
    }
  }
}

/** The side that sends most. */
function dataSide(sides: Held[][]): number {
  const [first, second] = sides.map((own: Held[]): number => own.reduce((sum: number, { length }) => sum + length, 0));
  return second > first ? 1 : 0;
}
