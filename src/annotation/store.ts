import { type Annotation, Column, EVENT_NAMES, type EventName, type Flow } from "./annotation.js";

/** A row is so many doubles, and then a byte for each other column: its value plus one, or 0 if it is unknown. */
const DOUBLES = Column.State;
const ROW_DOUBLES = DOUBLES + Math.ceil((Column.Event + 1 - DOUBLES) / 8);
export const ROW_BYTES = 8 * ROW_DOUBLES;
/** Added to a column, this gives its byte in the row. */
const BYTE_SHIFT = 8 * DOUBLES - DOUBLES;

/** What holds for a sender until its next step, and is repeated on each frame. */
export class SenderValues {
  cwnd: number = Number.NaN;
  cwndLow: number = Number.NaN;
  cwndHigh: number = Number.NaN;
  ssthresh: number = Number.NaN;
  cwndBytes: number = Number.NaN;
  inFlight: number = Number.NaN;
  rtt: number = Number.NaN;
  lost: number = Number.NaN;
  receiveWindow: number = Number.NaN;
  /** Places in vocabularies; -1 if unknown. */
  state: number = -1;
  cwndBasis: number = -1;
  rttBasis: number = -1;
  reason: number = -1;
  limitedBy: number = -1;
  flavor: number = -1;
}

/**
 * The annotations of the latest frames, as a ring of rows that count from 0. An object for each would live just long
 * enough to burden the garbage collector most. What is written to a negative row, or to one that has gone, is dropped.
 * To be read, the store stands in for the annotation of one row at a time.
 */
export class AnnotationStore implements Annotation {
  private readonly mask: number;
  private readonly doubles: Float64Array;
  private readonly bytes: Uint8Array;
  /** Two for each row: the frame's direction, and the sender described. */
  private readonly flows: Flow[] = [];
  private oldest: number = 0;
  /** The slot that is being read. */
  private slot: number = 0;

  /** `capacity` is a power of two. */
  constructor(capacity: number, memory: ArrayBufferLike = new ArrayBuffer(capacity * ROW_BYTES)) {
    this.mask = capacity - 1;
    this.doubles = new Float64Array(memory);
    this.bytes = new Uint8Array(memory);
  }

  /** Starts the next row, with nothing known. */
  open(row: number): void {
    const { doubles } = this;
    const start = (row & this.mask) * ROW_DOUBLES;
    for (let column = 0; column < DOUBLES; column++) doubles[start + column] = Number.NaN;
    for (let word = DOUBLES; word < ROW_DOUBLES; word++) doubles[start + word] = 0;
    this.oldest = Math.max(0, row - this.mask);
  }

  /** Only for the row just opened. */
  setFlows(row: number, flow: Flow, sender: Flow): void {
    this.flows[2 * (row & this.mask)] = flow;
    this.flows[2 * (row & this.mask) + 1] = sender;
  }

  set(row: number, column: Column, value: number): void {
    if (row < this.oldest) return;
    if (column < DOUBLES) this.doubles[(row & this.mask) * ROW_DOUBLES + column] = value;
    else this.bytes[(row & this.mask) * ROW_BYTES + BYTE_SHIFT + column] = value + 1;
  }

  /** Sets a value, unless it is already known. */
  setFirst(row: number, column: Column, value: number): void {
    if (Number.isNaN(this.read(row & this.mask, column))) this.set(row, column, value);
  }

  /** A frame has room for one event, and the first stands. */
  setEvent(row: number, event: EventName): void {
    this.setFirst(row, Column.Event, EVENT_NAMES.indexOf(event));
  }

  setSender(row: number, values: SenderValues): void {
    if (row < this.oldest) return;
    const { doubles, bytes } = this;
    const double = (row & this.mask) * ROW_DOUBLES;
    const byte = (row & this.mask) * ROW_BYTES + BYTE_SHIFT;
    doubles[double + Column.Cwnd] = values.cwnd;
    doubles[double + Column.CwndLow] = values.cwndLow;
    doubles[double + Column.CwndHigh] = values.cwndHigh;
    doubles[double + Column.Ssthresh] = values.ssthresh;
    doubles[double + Column.CwndBytes] = values.cwndBytes;
    doubles[double + Column.InFlight] = values.inFlight;
    doubles[double + Column.Rtt] = values.rtt;
    doubles[double + Column.Lost] = values.lost;
    doubles[double + Column.ReceiveWindow] = values.receiveWindow;
    bytes[byte + Column.State] = values.state + 1;
    bytes[byte + Column.CwndBasis] = values.cwndBasis + 1;
    bytes[byte + Column.RttBasis] = values.rttBasis + 1;
    bytes[byte + Column.Reason] = values.reason + 1;
    bytes[byte + Column.LimitedBy] = values.limitedBy + 1;
    bytes[byte + Column.Flavor] = values.flavor + 1;
  }

  /** The result holds until the next call. */
  at(row: number): Annotation {
    this.slot = row & this.mask;
    return this;
  }

  get flow(): Flow {
    return this.flows[2 * this.slot];
  }

  get sender(): Flow {
    return this.flows[2 * this.slot + 1];
  }

  get(column: Column): number {
    return this.read(this.slot, column);
  }

  has(column: Column): boolean {
    return !Number.isNaN(this.get(column));
  }

  copyTo(rows: Float64Array, row: number): void {
    for (let i = 0; i < ROW_DOUBLES; i++) rows[row * ROW_DOUBLES + i] = this.doubles[this.slot * ROW_DOUBLES + i];
  }

  private read(slot: number, column: Column): number {
    if (column < DOUBLES) return this.doubles[slot * ROW_DOUBLES + column];
    const byte = this.bytes[slot * ROW_BYTES + BYTE_SHIFT + column];
    return byte === 0 ? Number.NaN : byte - 1;
  }
}
