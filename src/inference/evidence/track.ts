import { STATES, type State } from "../../annotation/annotation.js";
import type { Machine } from "../machine/machine.js";
import type { Moment } from "../machine/moment.js";

/** Numbers for each step. */
enum Cell {
  Cwnd,
  Ssthresh,
  Used,
  Below,
  Above,
  State,
  Count,
}

/** What one hypothesis says at each step of a block. */
export class Track {
  private cells: Float32Array = new Float32Array(0);
  private lastState: State = STATES[0];
  private lastPlace: number = 0;

  reserve(steps: number): void {
    if (steps * Cell.Count > this.cells.length) this.cells = new Float32Array(2 * steps * Cell.Count);
  }

  /** The sender's window may be `below` segments less than the machine's, or `above` more. */
  write(i: number, machine: Machine, moment: Moment, below: number, above: number): void {
    const { cells } = this;
    const { state } = machine;
    const at = i * Cell.Count;
    if (state !== this.lastState) {
      this.lastState = state;
      this.lastPlace = STATES.indexOf(state);
    }
    cells[at + Cell.Cwnd] = machine.cwnd;
    cells[at + Cell.Ssthresh] = machine.window.ssthresh;
    cells[at + Cell.Used] = machine.used(moment);
    cells[at + Cell.Below] = below;
    cells[at + Cell.Above] = above;
    cells[at + Cell.State] = this.lastPlace;
  }

  cwnd(i: number): number {
    return this.cells[i * Cell.Count + Cell.Cwnd];
  }

  low(i: number): number {
    return this.cwnd(i) - this.cells[i * Cell.Count + Cell.Below];
  }

  high(i: number): number {
    return this.cwnd(i) + this.cells[i * Cell.Count + Cell.Above];
  }

  ssthresh(i: number): number {
    return this.cells[i * Cell.Count + Cell.Ssthresh];
  }

  /** The segments that it holds against cwnd. */
  used(i: number): number {
    return this.cells[i * Cell.Count + Cell.Used];
  }

  state(i: number): State {
    return STATES[this.cells[i * Cell.Count + Cell.State]];
  }

  /** With hindsight, the window was so many segments smaller at the steps before `to`. */
  lowerBy(from: number, to: number, segments: number): void {
    for (let i = from; i < to; i++) this.cells[i * Cell.Count + Cell.Cwnd] = Math.max(1, this.cwnd(i) - segments);
  }

  /** With hindsight, it was at most `cwnd` there. */
  cap(from: number, to: number, cwnd: number): void {
    for (let i = from; i < to; i++) this.cells[i * Cell.Count + Cell.Cwnd] = Math.min(this.cwnd(i), cwnd);
  }
}
