/** Parts of sentences that several grounds share. Each is empty where its quantity is not known. */

import { bytes, count, counted, percent, rate, seconds } from "../../annotation/units.js";
import type { Entry } from "../methods/reasons/ledger.js";
import { type Evidence, type Facts, lossRate } from "./evidence.js";

/** One wait that takes this share of them all stands for them. */
const NEARLY_WHOLE = 0.95;

export function times(value: number): string {
  return value === 1 ? "once" : value === 2 ? "twice" : `${count(value)} times`;
}

/** A quantity between two pieces of text. */
export function given(
  before: string,
  value: number | undefined,
  format: (value: number) => string,
  after: string = "",
): string {
  return value !== undefined && value > 0 && Number.isFinite(value) ? before + format(value) + after : "";
}

export function segments(value: number): string {
  return counted(value, "segment");
}

export function waits({ count: number, seconds: total, longest }: Entry): string {
  if (longest > NEARLY_WHOLE * total) return seconds(total);
  return `${seconds(total)} in ${count(number)} waits of up to ${seconds(longest)}`;
}

/** How many round trips an entry's time comes to. */
export function roundTrips(entry: Entry, { baseRtt }: Evidence): string {
  const each = entry.rtt > baseRtt ? entry.rtt : baseRtt;
  return each > 0
    ? `${counted(Math.max(1, Math.round(entry.seconds / each)), "round trip")} of ${seconds(each)}`
    : seconds(entry.seconds);
}

/** What a flight of a fixed size allows, against what the path holds where that has shown. */
export function allows(entry: Entry, { bottleneckRate, baseRtt }: Evidence): string {
  const holds = bottleneckRate * baseRtt;
  const allowed = given(", which allowed ", entry.rate, rate, given(" on a round trip of ", baseRtt, seconds));
  return allowed + (holds > entry.peak ? `; the path holds ${bytes(holds)}` : "");
}

export function losses(facts: Facts): string {
  const { lost } = facts;
  return `${segments(lost)} (${percent(lossRate(facts))}) ${lost === 1 ? "was" : "were"} lost`;
}

export function mostlyMarks(facts: Facts): boolean {
  return facts.ecn_reductions > facts.fast_recoveries + facts.timeouts;
}

export function cuts(facts: Facts): string {
  if (mostlyMarks(facts)) return `Congestion marks cut the window ${times(facts.ecn_reductions)}`;
  if (facts.lost === 0) return "Nothing was lost, but needless retransmissions cut the window";
  return `${losses(facts)}, and the window was cut${given(" ", facts.fast_recoveries + facts.timeouts, times)}`;
}

/** What makes each loss dearer than it need be. */
export function slowRepair({ sackSpoiled, lacksSack }: Evidence): string {
  if (sackSpoiled) return " The SACK blocks lie outside the data, so look for a firewall that shifts sequence numbers.";
  return lacksSack ? " SACK is off, which slows each repair." : "";
}
