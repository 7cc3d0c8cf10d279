import type { SenderSize } from "../annotation/summary.js";
import { UsageError } from "../errors.js";

function biggestFirst(a: SenderSize, b: SenderSize): number {
  return b.bytes - a.bytes || a.first_frame - b.first_frame;
}

/** Keeps the senders with the most bytes, so that memory does not grow with the number of connections. */
export class Biggest<Sender extends SenderSize> {
  private readonly limit: number;
  private readonly kept: Sender[] = [];
  /** The smallest of a full list, as of the last trim. */
  private bar: SenderSize | undefined = undefined;

  constructor(limit: number) {
    if (!(limit >= 0) || limit !== Math.floor(limit)) throw new UsageError(`top must be a whole number, not ${limit}`);
    this.limit = limit;
  }

  /** False if a sender is sure not to make the list. */
  mayKeep(size: SenderSize): boolean {
    return this.limit > 0 && (this.bar === undefined || biggestFirst(size, this.bar) < 0);
  }

  add(sender: Sender): void {
    if (this.mayKeep(sender) && this.kept.push(sender) > this.limit * 2) this.trim();
  }

  /** Biggest first. */
  list(): Sender[] {
    this.trim();
    return this.kept;
  }

  private trim(): void {
    this.kept.sort(biggestFirst);
    this.kept.length = Math.min(this.kept.length, this.limit);
    if (this.kept.length === this.limit) this.bar = this.kept.at(-1);
  }
}
