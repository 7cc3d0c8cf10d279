import type { Flavor, Limit } from "../../../annotation/annotation.js";
import type { TcpFriendlySummary } from "../../../annotation/summary.js";
import { CONGESTION, ECN_REDUCTION } from "../../machine/recovery.js";
import type { Step } from "../../view/step.js";
import { HIGHEST_P, klaverEven, klaverOdd, mathis } from "./formula.js";

/** Fewer teeth than this are no equilibrium. */
const FEWEST_EVENTS = 3;
/** A limit other than the network breaks a condition once it holds for this share of the time. */
const LIMIT_SHARE = 0.1;

/** What the conditions of Klaver's chapter 2 are checked against. */
export interface Transfer {
  mss: number;
  segments: number;
  timeouts: number;
  throughput: number | undefined;
  usesSack: boolean;
  flavor: Flavor;
  /** Whether the window grows by the segments acknowledged, so that delayed ACKs do not slow it. */
  countsSegments: boolean;
  shares: Record<Limit, number> | undefined;
}

/** Counts loss events, and predicts the throughput that the TCP-friendly formula gives for them. */
export class TcpFriendly {
  private events: number = 0;
  private eventTime: number = Number.NEGATIVE_INFINITY;
  private rttSum: number = 0;
  private rttCount: number = 0;
  private acks: number = 0;
  private acked: number = 0;

  private get meanRtt(): number {
    return this.rttCount > 0 ? this.rttSum / this.rttCount : 0;
  }

  add(step: Step): void {
    const { send, ack } = step;
    if (send && step.rtt > 0) {
      this.rttSum += step.rtt;
      this.rttCount++;
    } else if (!send && ack.advanced > 0) {
      this.acks++;
      this.acked += Math.min(ack.advanced, 2);
    }
    const congested = send ? step.cause && !send.needless : step.signals & CONGESTION && step.phase === ECN_REDUCTION;
    // Losses within two round trips are one event.
    if (!congested || step.time - this.eventTime <= 2 * this.meanRtt) return;
    this.events++;
    this.eventTime = step.time;
  }

  summary(transfer: Transfer): TcpFriendlySummary {
    const failed = this.failedConditions(transfer);
    const summary: TcpFriendlySummary = {
      loss_events: this.events,
      applies: failed.length === 0,
      failed_conditions: failed,
    };
    summary.measured = transfer.throughput;
    if (this.events === 0) return summary;
    const p = this.events / transfer.segments;
    summary.p = Number(p.toPrecision(4));
    if (this.rttCount === 0) return summary;
    const rate = (window: number): number => Math.round((window * transfer.mss) / this.meanRtt);
    summary.mathis = rate(mathis(p));
    if (p <= HIGHEST_P) {
      summary.klaver_odd = rate(klaverOdd(p));
      summary.klaver_even = rate(klaverEven(p));
    }
    return summary;
  }

  private failedConditions({ segments, timeouts, usesSack, flavor, countsSegments, shares }: Transfer): string[] {
    const checks: [boolean, string][] = [
      [this.rttCount === 0, "The round-trip time is not known."],
      [this.events < FEWEST_EVENTS, "There were too few loss events for a steady sawtooth."],
      [this.events > HIGHEST_P * segments, "Loss is too heavy for a sawtooth."],
      [timeouts > this.events / 10, "Timeouts interrupted the sawtooth."],
      [!countsSegments && this.acked > 1.25 * this.acks, "ACKs were delayed, which slows the window's growth."],
      [(shares?.receiver ?? 0) > LIMIT_SHARE, "The receiver's window limited the sender."],
      [(shares?.sender ?? 0) > LIMIT_SHARE, "The sender did not always have data to send."],
      [!usesSack, "SACK was not in use."],
      [flavor === "cubic" || flavor === "bbr", "The congestion control is not Reno's."],
      [flavor === "tahoe", "The sender has no fast recovery."],
      [flavor === "unknown", "The congestion control is not known to be Reno's."],
    ];
    return checks.filter(([fails]): boolean => fails).map(([, sentence]): string => sentence);
  }
}
