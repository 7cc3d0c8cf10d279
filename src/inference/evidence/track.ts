import { STATES, type State } from "../../annotation/annotation.js";
import type { Machine } from "../machine/machine.js";

/** What one hypothesis says at each step of a block. */
export class Track {
  cwnd: Float32Array = new Float32Array(0);
  ssthresh: Float32Array = new Float32Array(0);
  /** The segments that it holds against cwnd. */
  used: Float32Array = new Float32Array(0);
  /** By how many segments the sender's window may be below its own, and above. */
  below: Float32Array = new Float32Array(0);
  above: Float32Array = new Float32Array(0);
  private states: Uint8Array = new Uint8Array(0);
  private lastState: State = STATES[0];
  private lastPlace: number = 0;

  reserve(steps: number): void {
    if (steps <= this.cwnd.length) return;
    this.cwnd = new Float32Array(2 * steps);
    this.ssthresh = new Float32Array(2 * steps);
    this.used = new Float32Array(2 * steps);
    this.below = new Float32Array(2 * steps);
    this.above = new Float32Array(2 * steps);
    this.states = new Uint8Array(2 * steps);
  }

  write(i: number, machine: Machine, used: number, below: number, above: number): void {
    const { state } = machine;
    if (state !== this.lastState) {
      this.lastState = state;
      this.lastPlace = STATES.indexOf(state);
    }
    this.cwnd[i] = machine.cwnd;
    this.ssthresh[i] = machine.window.ssthresh;
    this.used[i] = used;
    this.below[i] = below;
    this.above[i] = above;
    this.states[i] = this.lastPlace;
  }

  state(i: number): State {
    return STATES[this.states[i]];
  }
}
