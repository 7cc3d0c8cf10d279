import type { Flavor } from "../../../annotation/annotation.js";
import type { Terms } from "../moment.js";
import type { Stack } from "../stacks.js";
import type { Window } from "../window.js";
import { Control, type ControlKind, type Traits } from "./control.js";

/** RFC 5681 §3.1: a segment more for each window acknowledged, and half after congestion. */
export class Reno extends Control {
  grow(window: Window, acked: number): void {
    const left = window.slowStart(acked);
    if (left > 0) window.increase(left, window.cwnd);
  }

  cut(window: Window, used: number, _byEcn: boolean): void {
    window.ssthresh = Math.max(Math.floor(used / 2), 2);
  }
}

/** With the recovery of RFC 6582 or RFC 6675. Linux calls its own plain "reno". */
export const RENO: ControlKind = {
  name: "reno",
  recovery: "whole",
  paces: false,
  flavor: ({ name }: Stack, { sack }: Terms): Flavor => (name === "linux" ? "reno" : sack ? "sack" : "newreno"),
  share: (): number => 0.08,
  create: (): Control => new Reno(),
};

/** The Reno of 1990, whose fast recovery ends at the first new ACK (RFC 5681 §3.2). */
export const EARLY_RENO: ControlKind = {
  name: "early_reno",
  recovery: "first_ack",
  paces: false,
  flavor: (): Flavor => "reno",
  share: ({ counts }: Stack, { sack }: Traits): number => (counts === "acks" && !sack ? 0.4 : 0),
  create: (): Control => new Reno(),
};
