import type { Survivor } from "./survivor.js";

/** How far behind the best survivor another may be, in nats. */
const MARGIN = 6;

/** The survivors after one send, cheapest first: one for each state, and no more than a fixed number (§3.3). */
export class Beam {
  readonly paths: Survivor[] = [];
  /** The most survivors to keep. */
  width: number = 1;
  /** The cost above which a path would not be kept. */
  cutoff: number = Number.POSITIVE_INFINITY;
  /** Survivors are large and short-lived, so those that are dropped go here, to be filled in again. */
  private readonly spare: Survivor[];

  constructor(spare: Survivor[]) {
    this.spare = spare;
  }

  add(path: Survivor): void {
    const { paths } = this;
    path.seal();
    let slot = 0;
    while (slot < paths.length && (paths[slot].ack !== path.ack || paths[slot].key !== path.key)) slot++;
    if (slot < paths.length) {
      const better = path.cost < paths[slot].cost;
      this.release(better ? paths[slot] : path);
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
    if (path) this.release(path);
  }

  private release(path: Survivor): void {
    path.choice = undefined;
    this.spare.push(path);
  }
}
