import { Annotation, COLUMNS, Column, EVENT_NAMES, type EventName, type Flow, SENDER_COLUMNS } from "./annotation.js";

const NO_FLOW: Flow = { src: "", srcPort: 0, dst: "", dstPort: 0 };

/**
 * The annotations of the latest frames, as a ring of rows that count from 0. An object for each would live just long
 * enough to burden the garbage collector most. What is written to a negative row, or to one that has gone, is dropped.
 */
export class AnnotationStore {
  private readonly capacity: number;
  private readonly values: Float64Array;
  /** Two for each row: the frame's direction, and the sender described. */
  private readonly flows: Flow[] = [];
  private readonly view: Annotation;
  private oldest: number = 0;

  /** `capacity` is a power of two. */
  constructor(capacity: number) {
    this.capacity = capacity;
    this.values = new Float64Array(capacity * COLUMNS);
    this.view = new Annotation(this.values, NO_FLOW);
  }

  /** Starts the next row, with nothing known. */
  open(row: number, flow: Flow, sender: Flow): void {
    const slot = this.slot(row);
    this.flows[2 * slot] = flow;
    this.flows[2 * slot + 1] = sender;
    for (let column = 0; column < COLUMNS; column++) this.values[slot * COLUMNS + column] = Number.NaN;
    this.oldest = Math.max(0, row + 1 - this.capacity);
  }

  /** Sets a value, unless it is already known. */
  set(row: number, column: Column, value: number): void {
    const at = this.slot(row) * COLUMNS + column;
    if (row >= this.oldest && Number.isNaN(this.values[at])) this.values[at] = value;
  }

  /** A frame has room for one event, and the first stands. */
  setEvent(row: number, event: EventName): void {
    this.set(row, Column.Event, EVENT_NAMES.indexOf(event));
  }

  /** Replaces the first `SENDER_COLUMNS` values. */
  setSender(row: number, values: readonly number[]): void {
    if (row < this.oldest) return;
    const start = this.slot(row) * COLUMNS;
    for (let column = 0; column < SENDER_COLUMNS; column++) this.values[start + column] = values[column];
  }

  /** The result is overwritten by the next call. */
  at(row: number): Annotation {
    const { view } = this;
    const slot = this.slot(row);
    view.flow = this.flows[2 * slot];
    view.sender = this.flows[2 * slot + 1];
    view.start = slot * COLUMNS;
    return view;
  }

  private slot(row: number): number {
    return row & (this.capacity - 1);
  }
}
