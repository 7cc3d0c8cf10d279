import type { KnownCapture, Row } from "./corpus.js";
import { rightFlavors, rightReasons } from "./right-answers.js";

/** Each measure and its definition. All are percentages, taken for each capture and then averaged over captures. */
export const MEASURES = {
  cwnd: "mean relative error over data frames outside fast recovery; a frame counts 100% at most, or with no value",
  "<5%": "captures whose cwnd error is under 5%",
  honest: "of the frames marked cwnd_basis=observed, those within 10% or one segment",
  claimed: "frames marked cwnd_basis=observed",
  misled:
    "frames whose cwnd breaks its promise by over 10% and one segment: observed, at least, or within its range " +
    "(25% with no range)",
  spread: "mean width of cwnd_low to cwnd_high over the true cwnd, 200% at most, on the frames that have a range",
  rtt: "median relative error over data frames",
  badrtt: "frames whose rtt_basis is observed, or missing, and whose rtt is off by over 20% and 2 ms",
  state: "data frames with the right state",
  retx: "of the frames that are, or are called, retransmissions: those rightly called so",
  cause: "of the same frames, those that also have the right cause",
  trigger: "of the frames released by an ACK: those paired with that ACK or one within two ACKs of it",
  lost: "captures whose loss estimate is within 10% or one segment",
  flavor:
    "captures with the right flavor, of those whose sender has a name here; the Renos of today may take any Reno's",
  wrong: "captures with a wrong flavor; the rest are unknown",
  limit: "captures with the right limited_by",
  reason: "captures whose largest reason, idle aside, is one that the scenario was built to have",
} as const;

export type Measure = keyof typeof MEASURES;
/** A measure is absent where a capture has nothing to take it on. */
export type Scores = Partial<Record<Measure, number>>;

/** What a tool says about one capture: its rows by frame number, and its summary of the sender. */
export interface Answer {
  rows: Map<string, Row>;
  summary: { flavor?: string; lost?: number; limited_by?: string; reasons?: { reason: string }[] };
}

interface Pair {
  truth: Row;
  said: Partial<Row>;
}

export function measure(capture: KnownCapture, { rows, summary }: Answer): Scores {
  const { lost, limited_by } = capture.case;
  const pairs: Pair[] = capture.truth.map((truth) => ({ truth, said: rows.get(truth.frame) ?? {} }));
  // Inside fast recovery cwnd differs by implementation (inflation, PRR), so it has no one right value.
  const windows = pairs.filter(({ truth }) => truth.state !== "fast_recovery");
  const windowError = ({ truth, said }: Pair): number => relativeError(said.cwnd, Number(truth.cwnd));
  const isObserved = ({ said }: Pair): boolean => said.cwnd_basis === "observed";
  const resent = pairs.filter(({ truth, said }) => truth.cause || said.retransmission);
  const rttErrors = pairs
    .filter(({ truth }) => truth.rtt_ms)
    .map(({ truth, said }) => relativeError(said.rtt, Number(truth.rtt_ms) / 1000));
  const named = summary.flavor ?? "unknown";
  const flavors = rightFlavors(capture.case);
  const rightFlavor = flavors.includes(named);
  const reasons = rightReasons(capture);
  const largestReason = summary.reasons?.find(({ reason }) => reason !== "idle")?.reason ?? "";
  const windowErrors = windows.map(windowError);

  const samples: Record<Measure, (number | boolean)[]> = {
    cwnd: windowErrors,
    "<5%": windows.length > 0 ? [mean(windowErrors) < 0.05] : [],
    honest: windows
      .filter(isObserved)
      .map((pair) => windowError(pair) <= Math.max(0.1, 1.001 / Number(pair.truth.cwnd))),
    claimed: windows.map(isObserved),
    misled: windows.map(misleads),
    spread: windows
      .filter(({ said }) => said.cwnd_low && said.cwnd_high)
      .map(({ truth, said }) => Math.min(2, (Number(said.cwnd_high) - Number(said.cwnd_low)) / Number(truth.cwnd))),
    badrtt: pairs.filter(({ truth, said }) => truth.rtt_ms && said.rtt).map(hasBadRtt),
    rtt: rttErrors.length > 0 ? [median(rttErrors)] : [],
    state: pairs.map(({ truth, said }) => truth.state === said.state),
    retx: resent.map(({ truth, said }) => Boolean(truth.cause) === Boolean(said.retransmission)),
    cause: resent.map(({ truth, said }) => truth.cause === said.retransmission),
    trigger: nearTriggers(pairs.filter(({ truth }) => truth.trigger)),
    lost: [summary.lost !== undefined && Math.abs(summary.lost - lost) <= Math.max(1, lost / 10)],
    flavor: flavors.length > 0 ? [rightFlavor] : [],
    wrong: [!rightFlavor && named !== "unknown"],
    limit: limited_by === undefined ? [] : [summary.limited_by === limited_by],
    reason: reasons.length > 0 ? [reasons.includes(largestReason)] : [],
  };
  return Object.fromEntries(
    Object.entries(samples)
      .filter(([, values]) => values.length > 0)
      .map(([name, values]) => [name, 100 * mean(values.map(Number))]),
  );
}

function misleads({ truth, said }: Pair): boolean {
  if (!said.cwnd) return false;
  const ranged = said.cwnd_basis === "modelled" && said.cwnd_low && said.cwnd_high;
  const low = Number(ranged ? said.cwnd_low : said.cwnd);
  const high = said.cwnd_basis === "lower_bound" ? Number.POSITIVE_INFINITY : Number(ranged ? said.cwnd_high : low);
  const slack = said.cwnd_basis === "modelled" && !ranged ? 0.25 : 0.1;
  const cwnd = Number(truth.cwnd);
  return Math.max(low - cwnd, cwnd - high) > Math.max(1.001, slack * cwnd);
}

function hasBadRtt({ truth, said }: Pair): boolean {
  const rtt = Number(truth.rtt_ms) / 1000;
  return (said.rtt_basis || "observed") === "observed" && Math.abs(Number(said.rtt) - rtt) > Math.max(0.002, rtt / 5);
}

/** For each frame, whether the ACK that it was paired with is at most two releasing ACKs from the true one. */
function nearTriggers(pairs: Pair[]): boolean[] {
  const acks = [...new Set(pairs.map(({ truth }) => Number(truth.trigger)))].sort((a, b) => a - b);
  const ranks = new Map(acks.map((frame, rank) => [frame, rank]));
  return pairs.map(({ truth, said }) => {
    const rank = ranks.get(Number(truth.trigger)) as number;
    const paired = Number(said.trigger);
    return paired >= (acks[rank - 2] ?? 1) && paired <= (acks[rank + 2] ?? Number.POSITIVE_INFINITY);
  });
}

function relativeError(said: string | undefined, truth: number): number {
  return said ? Math.min(1, Math.abs(Number(said) - truth) / truth) : 1;
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
