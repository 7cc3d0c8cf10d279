import { type Ack, type Send, windowEnd } from "../../flow/records.js";

/** Tells from each new segment whether it emptied the sender's buffer. */
export class Writes {
  /** The last segment was the end of what the application had written. */
  ended: boolean = false;
  /** The full segments in a row that had PSH set. */
  private pushes: number = 0;

  /** A short segment ends a write, unless it fills the receive window. So does PSH on one that went alone, unless it only happens once in a while. */
  add({ short, pushed, end }: Send, ack: Ack): void {
    this.pushes = pushed ? this.pushes + 1 : 0;
    this.ended = (short && end < windowEnd(ack)) || this.pushes > 2;
  }
}
