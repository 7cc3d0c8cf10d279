/** Up to this size, a loop copies faster than a call into the runtime does. */
const SHORT_COPY = 192;

/** Memory with both of its views: a Buffer for I/O and text, and a DataView, whose accessors V8 inlines. */
export class Bytes {
  readonly buffer: Buffer;
  readonly view: DataView;
  readonly size: number;

  /** Wraps a buffer, or allocates so many bytes without clearing them. */
  constructor(from: Buffer | number) {
    this.buffer = typeof from === "number" ? Buffer.allocUnsafeSlow(from) : from;
    this.view = new DataView(this.buffer.buffer, this.buffer.byteOffset, this.buffer.length);
    this.size = this.buffer.length;
  }

  /** Copies `start` to `end` into `target` at `at`, and returns the offset after the copy. */
  copyTo(target: Bytes, at: number, start: number, end: number): number {
    if (end - start > SHORT_COPY) return at + this.buffer.copy(target.buffer, at, start, end);
    const from = this.view;
    const to = target.view;
    for (; start + 16 <= end; start += 16, at += 16) {
      to.setInt32(at, from.getInt32(start, true), true);
      to.setInt32(at + 4, from.getInt32(start + 4, true), true);
      to.setInt32(at + 8, from.getInt32(start + 8, true), true);
      to.setInt32(at + 12, from.getInt32(start + 12, true), true);
    }
    for (; start + 4 <= end; start += 4, at += 4) to.setInt32(at, from.getInt32(start, true), true);
    for (; start < end; start++, at++) to.setUint8(at, from.getUint8(start));
    return at;
  }
}
