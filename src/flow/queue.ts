/** A list whose items keep their index for ever, while old ones are dropped from the front. */
export class Queue<T> {
  /** The index of the oldest item kept, and one past the newest. */
  start: number = 0;
  end: number = 0;
  private items: T[] = [];
  private offset: number = 0;

  get size(): number {
    return this.end - this.start;
  }

  /** The caller keeps `index` within `start` and `end`. */
  at(index: number): T {
    return this.items[index - this.offset];
  }

  last(): T {
    return this.at(this.end - 1);
  }

  /** The index of the first item that passes a test which all later ones pass too, or `end`. */
  search(passes: (item: T) => boolean): number {
    let low = this.start;
    let high = this.end;
    while (low < high) {
      const middle = low + ((high - low) >> 1);
      if (passes(this.at(middle))) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  push(item: T): void {
    this.items[this.end++ - this.offset] = item;
  }

  dropBefore(index: number): void {
    this.start = Math.max(this.start, Math.min(index, this.end));
    // Copying the rest only once a fifth is dead keeps the cost for each item constant.
    if (4 * (this.start - this.offset) <= this.size) return;
    const { items } = this;
    this.items = items.slice(this.start - this.offset);
    // V8's minor collections take an old array to be alive, and would keep all that it holds.
    items.length = 0;
    this.offset = this.start;
  }
}
