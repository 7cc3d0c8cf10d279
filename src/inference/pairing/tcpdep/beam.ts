import { type Habit, Survivor } from "./survivor.js";

/** How far behind the best survivor another may be. */
const MARGIN = 10;
/** Survivors kept: few while timing keeps the leader right, and more where only a later loss can tell. */
export const NARROW = 4;
export const WIDE = 8;

/** Survivors are large and short-lived, so all flows recycle them. */
const spare: Survivor[] = [];

/** The survivors after one send, cheapest first: one for each state, and no more than a fixed number (§3.3). */
export class Beam {
  readonly paths: Survivor[] = [];
  /** The most survivors to keep. */
  width: number = WIDE;
  /** The cost above which a path would not be kept. */
  cutoff: number = Number.POSITIVE_INFINITY;

  /** A survivor to fill in and hand to `add`. */
  static blank(habit: Habit): Survivor {
    return spare.pop() ?? new Survivor(habit);
  }

  add(path: Survivor): void {
    const { paths } = this;
    path.key = path.state;
    let slot = 0;
    while (slot < paths.length && !isSameState(paths[slot], path)) slot++;
    if (slot < paths.length) {
      const better = path.cost < paths[slot].cost;
      release(better ? paths[slot] : path);
      if (!better) return;
    }
    for (; slot > 0 && paths[slot - 1].cost > path.cost; slot--) paths[slot] = paths[slot - 1];
    paths[slot] = path;
    while (paths.length > this.width || paths[paths.length - 1].cost > paths[0].cost + MARGIN) this.dropLast();
    this.cutoff = paths.length < this.width ? paths[0].cost + MARGIN : paths[this.width - 1].cost;
  }

  clear(): void {
    while (this.paths.length > 0) this.dropLast();
    this.cutoff = Number.POSITIVE_INFINITY;
  }

  private dropLast(): void {
    const path = this.paths.pop();
    if (path) release(path);
  }
}

function isSameState(a: Survivor, b: Survivor): boolean {
  return a.ack === b.ack && a.key === b.key && a.habit === b.habit;
}

function release(path: Survivor): void {
  path.choice = undefined;
  spare.push(path);
}
