import { type Annotation, CAUSES, Column, CWND_BASES, STATES } from "../../annotation/annotation.js";
import type { Plot, Runs } from "./data.js";

// The columns of a row. They lie in one flat array of doubles, since an object for each frame would box every number.
/** The frame's place among all of the sender's frames, kept or not. */
const INDEX: number = 0;
const FRAME: number = 1;
const TIME: number = 2;
// Curves: NaN is unknown.
const CWND: number = 3;
const CWND_LOW: number = 4;
const CWND_HIGH: number = 5;
const SSTHRESH: number = 6;
const IN_FLIGHT: number = 7;
const RECEIVE_WINDOW: number = 8;
const RTT: number = 9;
const OFFSET: number = 10;
// Categories: a word's place in its vocabulary, and -1 for none.
const STATE: number = 11;
const BASIS: number = 12;
const RTT_BASIS: number = 13;
const CAUSE: number = 14;
const COLUMNS: number = 15;

export const MAX_POINTS: number = 20_000;

/**
 * One sender's frames for plotting, in bounded memory. A long flow is thinned to real frames: of each stretch, those
 * with the least and the greatest value of each curve, and the first with each state, basis and cause. So no peak,
 * trough or short episode is lost, as it would be by averaging or by taking every nth frame.
 */
export class Timeline {
  frameCount: number = 0;
  private readonly cells: number[] = [];
  private latest: number = Number.NEGATIVE_INFINITY;
  /** Frames in each stretch. It only doubles, so each thinning merges whole stretches of the last. */
  private stretch: number = 1;

  private get rows(): number {
    return this.cells.length / COLUMNS;
  }

  add(annotation: Annotation, frame: number, time: number): void {
    // A capture's clock may step back, but a plot's axis may not.
    this.latest = Math.max(this.latest, time);
    this.cells.push(
      this.frameCount++,
      frame,
      this.latest,
      annotation.get(Column.Cwnd),
      annotation.get(Column.CwndLow),
      annotation.get(Column.CwndHigh),
      annotation.get(Column.Ssthresh),
      annotation.get(Column.InFlight),
      annotation.get(Column.ReceiveWindow),
      annotation.get(Column.Rtt),
      annotation.get(Column.Offset),
      placeOf(annotation, Column.State),
      placeOf(annotation, Column.CwndBasis),
      placeOf(annotation, Column.RttBasis),
      placeOf(annotation, Column.Retransmission),
    );
    if (this.rows > MAX_POINTS) this.thinTo(MAX_POINTS * 0.75);
  }

  thinTo(limit: number): void {
    if (this.rows <= limit) return;
    // Each stretch keeps a frame at least, so shorter ones than this cannot be enough.
    while (this.stretch * limit < this.frameCount) this.stretch *= 2;
    this.thin();
    while (this.rows > limit && this.stretch < this.frameCount) {
      this.stretch *= 2;
      this.thin();
    }
  }

  toPlot(): Plot {
    const curve = (column: number, decimals: number, scale: number = 1): (number | null)[] =>
      this.column(column).map((value: number): number | null =>
        Number.isNaN(value) ? null : round(value * scale, decimals),
      );
    return {
      frame: this.column(FRAME),
      time: this.column(TIME).map((time: number): number => round(time, 6)),
      cwnd: curve(CWND, 2),
      cwndLow: curve(CWND_LOW, 2),
      cwndHigh: curve(CWND_HIGH, 2),
      ssthresh: curve(SSTHRESH, 2),
      inFlight: curve(IN_FLIGHT, 2),
      receiveWindow: curve(RECEIVE_WINDOW, 0),
      rtt: curve(RTT, 3, 1000),
      offset: curve(OFFSET, 0),
      state: runsOf(this.column(STATE), STATES),
      cwndBasis: runsOf(this.column(BASIS), CWND_BASES),
      rttBasis: runsOf(this.column(RTT_BASIS), CWND_BASES),
      retransmission: runsOf(this.column(CAUSE), CAUSES),
    };
  }

  private column(column: number): number[] {
    const values: number[] = [];
    for (let at = column; at < this.cells.length; at += COLUMNS) values.push(this.cells[at]);
    return values;
  }

  private thin(): void {
    const { cells, rows, stretch } = this;
    const keep = new Uint8Array(rows);
    for (let start = 0, end = 0; start < rows; start = end) {
      const next = (Math.floor(cells[start * COLUMNS + INDEX] / stretch) + 1) * stretch;
      while (end < rows && cells[end * COLUMNS + INDEX] < next) end++;
      for (let column = CWND; column <= OFFSET; column++) this.markExtremes(column, start, end, keep);
      for (let column = STATE; column <= CAUSE; column++) this.markFirsts(column, start, end, keep);
    }
    keep[rows - 1] = 1;

    let length = 0;
    for (let row = 0; row < rows; row++) {
      if (keep[row]) for (let column = 0; column < COLUMNS; column++) cells[length++] = cells[row * COLUMNS + column];
    }
    cells.length = length;
  }

  private markExtremes(column: number, start: number, end: number, keep: Uint8Array): void {
    let least = Number.POSITIVE_INFINITY;
    let greatest = Number.NEGATIVE_INFINITY;
    let leastRow = start;
    let greatestRow = start;
    for (let row = start; row < end; row++) {
      const value = this.cells[row * COLUMNS + column];
      if (value < least) {
        least = value;
        leastRow = row;
      }
      if (value > greatest) {
        greatest = value;
        greatestRow = row;
      }
    }
    keep[leastRow] = 1;
    keep[greatestRow] = 1;
  }

  private markFirsts(column: number, start: number, end: number, keep: Uint8Array): void {
    let seen = 0;
    for (let row = start; row < end; row++) {
      const bit = 1 << (this.cells[row * COLUMNS + column] + 1);
      if ((seen & bit) === 0) keep[row] = 1;
      seen |= bit;
    }
  }
}

function placeOf(annotation: Annotation, column: Column): number {
  return annotation.has(column) ? annotation.get(column) : -1;
}

function runsOf<Word>(places: number[], vocabulary: readonly Word[]): Runs<Word> {
  const runs: Runs<Word> = [];
  for (let row = 0; row < places.length; row++) {
    if (row === 0 || places[row] !== places[row - 1]) runs.push([row, vocabulary[places[row]] ?? null]);
  }
  return runs;
}

function round(value: number, decimals: number): number {
  return Math.round(value * 10 ** decimals) / 10 ** decimals;
}
