/** Writing text and numbers straight into a buffer, for outputs that have a line for every packet. */

export const SPACE: number = 0x20;
export const ZERO: number = 0x30;
export const NINE: number = 0x39;
const POINT: number = 0x2e;
const MINUS: number = 0x2d;
const CHUNK_BYTES: number = 8;
const MAX_INT32: number = 0x7fffffff;

/** A sign, the 16 digits of a safe integer and a decimal point. */
export const MAX_NUMBER_BYTES: number = 18;
/** How far past its end a write may leave stray bytes. */
export const MAX_SPILL_BYTES: number = 2 * CHUNK_BYTES;

/**
 * Constant ASCII text, held as doubles so that it is copied eight bytes at a time. ASCII never spells a NaN, so the
 * bits survive.
 */
export class Text {
  readonly length: number;
  /** Most texts fit in these. */
  private readonly first: number;
  private readonly second: number;
  private readonly rest: number[] = [];

  constructor(text: string) {
    const bytes = Buffer.alloc(text.length + 2 * CHUNK_BYTES);
    this.length = bytes.write(text, "latin1");
    this.first = bytes.readDoubleLE(0);
    this.second = bytes.readDoubleLE(CHUNK_BYTES);
    for (let at = 2 * CHUNK_BYTES; at < this.length; at += CHUNK_BYTES) this.rest.push(bytes.readDoubleLE(at));
  }

  write(view: DataView, offset: number): number {
    view.setFloat64(offset, this.first, true);
    view.setFloat64(offset + CHUNK_BYTES, this.second, true);
    if (this.length > 2 * CHUNK_BYTES) this.writeRest(view, offset + 2 * CHUNK_BYTES);
    return offset + this.length;
  }

  private writeRest(view: DataView, offset: number): void {
    for (let i = 0; i < this.rest.length; i++) view.setFloat64(offset + i * CHUNK_BYTES, this.rest[i], true);
  }
}

/** The three digits of each number below 1000, the first in the lowest byte. */
const TRIPLES: Int32Array = new Int32Array(1000);
for (let n = 0; n < 1000; n++) {
  TRIPLES[n] = (ZERO + n / 100) | ((ZERO + ((n / 10) % 10)) << 8) | ((ZERO + (n % 10)) << 16);
}

export const POWERS_OF_TEN: Float64Array = Float64Array.of(1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9);

/**
 * Writes `units / 10 ** decimals` without trailing zeros, as `String` would, and returns the offset after it. `units` is
 * a safe integer, and there are at most nine decimals.
 */
export function writeDecimal(view: DataView, offset: number, units: number, decimals: number): number {
  let at = offset;
  if (units < 0) view.setUint8(at++, MINUS);
  const size = Math.abs(units);
  const scale = POWERS_OF_TEN[decimals];
  // Beyond 32 bits, only the remainder is sure to be exact.
  const fraction = size <= MAX_INT32 ? (size | 0) % (scale | 0) : (size % scale) | 0;
  const whole = (size - fraction) / scale;
  at = whole <= MAX_INT32 ? writeWhole(view, at, whole | 0) : writeHuge(view, at, whole);
  return fraction === 0 ? at : writeFraction(view, at, (fraction * POWERS_OF_TEN[9 - decimals]) | 0);
}

/** `whole` is from 0 to `MAX_INT32`. */
export function writeWhole(view: DataView, offset: number, whole: number): number {
  if (whole < 1000) {
    const digits = whole < 10 ? 1 : whole < 100 ? 2 : 3;
    view.setInt32(offset, TRIPLES[whole] >> (8 * (3 - digits)), true);
    return offset + digits;
  }
  const at = writeWhole(view, offset, (whole / 1000) | 0);
  view.setInt32(at, TRIPLES[whole % 1000], true);
  return at + 3;
}

function writeHuge(view: DataView, offset: number, whole: number): number {
  return new Text(String(whole)).write(view, offset);
}

function writeFraction(view: DataView, offset: number, billionths: number): number {
  view.setUint8(offset, POINT);
  let at = offset + 1;
  for (let rest = billionths; rest > 0; rest = Math.imul(rest % 1_000_000, 1000), at += 3) {
    view.setInt32(at, TRIPLES[(rest / 1_000_000) | 0], true);
  }
  while (view.getUint8(at - 1) === ZERO) at--;
  return at;
}
