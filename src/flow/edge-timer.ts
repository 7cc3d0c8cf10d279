import { REAL_ZERO } from "../shapes.js";
import { type Delay, Wait } from "./delay.js";

/** An ACK that only the capture missed makes one answer seem too quick, so a bound takes this many in a row. */
const IN_A_ROW = 3;

/**
 * Times the way to a sender without timestamps, by the receive window. No data may pass its right edge (RFC 9293 §3.8.6),
 * so data beyond an old edge has seen the ACK that moved it. That corrects a handshake which a host was slow to answer.
 */
export class EdgeTimer {
  private readonly delay: Delay;
  /** The furthest edge that the receiver has offered. It stays infinite if the window scale is not known. */
  private edge: number;
  /** The edge before the ACK that is being timed, or infinite, and when that ACK passed. */
  private timed: number = Number.POSITIVE_INFINITY;
  private time: number = REAL_ZERO;
  private answers: number = 0;
  private slowest: number = REAL_ZERO;

  constructor(delay: Delay, edge: number) {
    this.delay = delay;
    this.edge = edge;
  }

  onAck(edge: number, time: number): void {
    if (edge <= this.edge) return;
    if (this.timed === Number.POSITIVE_INFINITY) {
      this.timed = this.edge;
      this.time = time;
    }
    this.edge = edge;
  }

  onData(end: number, time: number): void {
    // Data that no edge allows shows that ACKs are missing, or that the window is not what it seems.
    if (end > this.edge) this.restart();
    if (end <= this.timed) return;
    this.timed = Number.POSITIVE_INFINITY;
    this.slowest = Math.max(this.slowest, time - this.time);
    if (++this.answers < IN_A_ROW) return;
    this.delay.add(this.slowest, Wait.Application);
    this.restart();
  }

  private restart(): void {
    this.timed = Number.POSITIVE_INFINITY;
    this.answers = this.slowest = 0;
  }
}
