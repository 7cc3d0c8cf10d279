import type { Flavor } from "../../../annotation/annotation.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Moment } from "../moment.js";
import type { Stack } from "../stacks.js";
import type { Window } from "../window.js";
import type { Control, ControlKind, Traits } from "./control.js";
import { Reno } from "./reno.js";

/** The weight of each window's marks in α (RFC 8257 §4.2). */
const G = 1 / 16;

/** DCTCP (RFC 8257): Reno, but a mark cuts the window by half the share of segments that are being marked. */
class Dctcp extends Reno {
  /** §3.3: the estimate of that share, and the counts of the window of data that ends at `windowEnd`. */
  private alpha: number = REAL_ZERO + 1;
  private acked: number = 0;
  private marked: number = 0;
  private windowEnd: number = 0;

  override copy(from: this): void {
    this.alpha = from.alpha;
    this.acked = from.acked;
    this.marked = from.marked;
    this.windowEnd = from.windowEnd;
  }

  override onAck(_window: Window, { ack, outstanding }: Moment): void {
    this.acked += ack.delivered;
    if (ack.ecnEcho) this.marked += ack.delivered;
    if (ack.una < this.windowEnd || this.acked === 0) return;
    this.alpha += G * (this.marked / this.acked - this.alpha);
    this.acked = this.marked = 0;
    this.windowEnd = ack.una + outstanding;
  }

  /** §3.5: a loss halves the window, as ever. */
  override cut(window: Window, used: number, byEcn: boolean): void {
    const cut = (used * this.alpha) / 2;
    if (!byEcn) super.cut(window, used, byEcn);
    else window.ssthresh = Math.max(used - (window.stack.counts === "segments" ? Math.floor(cut) : cut), 2);
  }
}

/** Until a mark comes, it is Reno. */
export const DCTCP: ControlKind = {
  name: "dctcp",
  recovery: "whole",
  paces: false,
  flavor: (): Flavor => "dctcp",
  share: (_stack: Stack, { marked }: Traits): number => (marked ? 0.15 : 0),
  create: (): Control => new Dctcp(),
};
