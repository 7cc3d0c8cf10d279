import type { Flavor, Limit } from "../../../annotation/annotation.js";
import type { TcpFriendlySummary } from "../../../annotation/papers.js";
import { REAL_ZERO } from "../../../shapes.js";
import { CONGESTION, ECN_REDUCTION } from "../../machine/recovery.js";
import { hundredths } from "../../view/rounding.js";
import type { Step } from "../../view/step.js";
import { Cycles, type Totals } from "./cycles.js";
import { HIGHEST_P, klaverEven, klaverOdd, mathis } from "./formula.js";

/** Fewer whole teeth than this show no period. */
const FEWEST_CYCLES = 2;
/** Halfway from a periodic sawtooth to random loss, which §5.1 finds to lie above the formula. */
const MOST_IRREGULAR = 0.5;
/** The share of the segments that whole cycles must hold. The rate goes with the root of p, so the rest costs 15% at most. */
const STEADY_SHARE = 0.75;
/** Timeouts in up to this share of the loss events leave the sawtooth its shape. */
const TIMEOUT_SHARE = 0.1;
/** Above this many segments for each ACK, the receiver does not answer them one by one. */
const SEGMENTS_PER_ACK = 1.25;
/** A limit other than the network breaks a condition once it holds for this share of the time. */
const LIMIT_SHARE = 0.1;

/** What the conditions of Klaver's chapters 2, 4 and 5 are checked against. */
export interface Transfer {
  mss: number;
  timeouts: number;
  throughput: number | undefined;
  usesSack: boolean;
  flavor: Flavor;
  /** Whether the window grows by the segments acknowledged, so that delayed ACKs do not slow it. */
  countsSegments: boolean;
  shares: Record<Limit, number> | undefined;
}

type Predictions = Pick<TcpFriendlySummary, "p" | "mathis" | "klaver_odd" | "klaver_even">;

/** Counts loss events, and predicts the throughput that the TCP-friendly formula gives for them. */
export class TcpFriendly {
  private readonly totals: Totals = { time: 0, segments: 0, bytes: 0, rttSum: 0, rttCount: 0 };
  private readonly cycles: Cycles = new Cycles();
  private events: number = 0;
  private lossTime: number = Number.NEGATIVE_INFINITY;
  /** Round trips: the latest that an ACK has shown, the least, and the longest since the last loss event. */
  private latestRtt: number = REAL_ZERO;
  private leastRtt: number = Number.POSITIVE_INFINITY;
  private longestRtt: number = REAL_ZERO;
  private acks: number = 0;
  private acked: number = 0;

  add(step: Step): void {
    const { send, ack, rtt } = step;
    const { totals } = this;
    if (!send) {
      if (rtt > 0) this.latestRtt = rtt;
      if (ack.advanced > 0) this.acks++;
      this.acked += Math.min(ack.advanced, 2);
      if (step.signals & CONGESTION && step.phase === ECN_REDUCTION) this.onLoss(step.time);
      return;
    }
    if (step.cause && !send.needless && !send.resized) this.onLoss(step.time);
    if (send.original || step.cause) totals.segments++;
    if (send.isNew) totals.bytes += send.end - send.start;
    if (!(rtt > 0)) return;
    totals.rttSum += rtt;
    totals.rttCount++;
    this.leastRtt = Math.min(this.leastRtt, rtt);
    this.longestRtt = Math.max(this.longestRtt, rtt);
  }

  summary(transfer: Transfer): TcpFriendlySummary {
    const { cycles } = this;
    const failed = this.failedConditions(transfer);
    const steady = cycles.totals;
    return {
      loss_events: this.events,
      applies: failed.length === 0,
      failed_conditions: failed,
      measured: transfer.throughput,
      ...predictions(this.events, this.totals, transfer.mss),
      whole_cycles: steady && {
        count: cycles.count,
        irregularity: hundredths(cycles.irregularity),
        measured: Math.round(steady.bytes / steady.time),
        ...predictions(cycles.count, steady, transfer.mss),
      },
    };
  }

  /** Appendix B: a loss within two of the latest round trips of the one before belongs to its event. */
  private onLoss(time: number): void {
    const chained = time - this.lossTime <= 2 * this.latestRtt;
    this.lossTime = time;
    if (chained) return;
    this.events++;
    this.totals.time = time;
    this.cycles.onLossEvent(this.totals, this.longestRtt);
    this.longestRtt = 0;
  }

  private failedConditions({ timeouts, usesSack, flavor, countsSegments, shares }: Transfer): string[] {
    const { cycles } = this;
    const { segments, rttCount } = this.totals;
    const periodic = cycles.count >= FEWEST_CYCLES;
    const checks: [boolean, string][] = [
      [rttCount === 0, "The round-trip time is not known."],
      [!periodic, "There were too few loss events for a steady sawtooth."],
      [periodic && cycles.irregularity > MOST_IRREGULAR, "The losses did not come at regular intervals."],
      [
        periodic && (cycles.totals?.segments ?? 0) < STEADY_SHARE * segments,
        "Much of the transfer lay outside the sawtooth's equilibrium.",
      ],
      // Chapter 4: a buffer that holds a bandwidth-delay product doubles the round trip as it fills.
      [
        periodic && cycles.peakRtt < 2 * this.leastRtt,
        "The bottleneck's buffer was smaller than the bandwidth-delay product, or never filled.",
      ],
      [this.events > HIGHEST_P * segments, "Loss is too heavy for a sawtooth."],
      [timeouts > TIMEOUT_SHARE * this.events, "Timeouts interrupted the sawtooth."],
      [
        !countsSegments && this.acked > SEGMENTS_PER_ACK * this.acks,
        "ACKs were delayed, which slows the window's growth.",
      ],
      [(shares?.receiver ?? 0) > LIMIT_SHARE, "The receiver's window limited the sender."],
      [(shares?.sender ?? 0) > LIMIT_SHARE, "The sender did not always have data to send."],
      [!usesSack, "SACK was not in use."],
      [flavor === "cubic" || flavor === "bbr" || flavor === "dctcp", "The congestion control is not Reno's."],
      [flavor === "tahoe", "The sender has no fast recovery."],
      [flavor === "unknown", "The congestion control is not known to be Reno's."],
    ];
    return checks.filter(([fails]): boolean => fails).map(([, sentence]): string => sentence);
  }
}

/** Equation 3.1 gives p, and equations 2.4, 4.14 and 4.15 the rates. */
function predictions(events: number, { segments, rttSum, rttCount }: Totals, mss: number): Predictions {
  if (events === 0) return {};
  const p = events / segments;
  const result: Predictions = { p: Number(p.toPrecision(4)) };
  if (rttCount === 0) return result;
  const rate = (window: number): number => Math.round((window * mss * rttCount) / rttSum);
  result.mathis = rate(mathis(p));
  if (p <= HIGHEST_P) {
    result.klaver_odd = rate(klaverOdd(p));
    result.klaver_even = rate(klaverEven(p));
  }
  return result;
}
