import type { SenderSummary } from "../../annotation/summary.js";
import { percent } from "../../annotation/units.js";

/** Waiting for timeouts is mentioned once it takes this share of the time. */
const NOTABLE_SHARE = 1 / 8;

type Facts = Omit<SenderSummary, "finding">;

function times(count: number): string {
  return count === 1 ? "once" : count === 2 ? "twice" : `${count} times`;
}

/** One plain sentence that answers "why was this transfer slow?". `timerShare` is the time spent waiting for timeouts. */
export function finding(facts: Facts, timerShare: number): string {
  const { limit_shares: shares, limited_by: limit } = facts;
  if (!shares || !limit) return "The capture does not show enough of this transfer to say what limited it.";
  const timers = `waiting for retransmission timeouts took ${percent(timerShare)} of the time`;
  const besides = timerShare >= NOTABLE_SHARE ? `; ${timers}` : "";
  const share = percent(shares[limit]);
  if (limit === "receiver") {
    return `The receiver's window held the sender back ${share} of the time: it reads too slowly, or its buffer is too small for this path${besides}.`;
  }
  if (limit === "sender") {
    return `The sender had no more to send ${share} of the time: its application or its send buffer set the pace, not the network${besides}.`;
  }
  return `The network held the sender back ${share} of the time: ${networkReason(facts)}${besides}.`;
}

function networkReason(facts: Facts): string {
  const cuts = facts.fast_recoveries + facts.timeouts;
  const loss = `${percent(facts.least.loss_rate)} of segments were lost`;
  if (facts.flavor === "bbr")
    return `BBR paced it at the bandwidth that it measured${facts.lost > 0 ? `, and ${loss}` : ""}`;
  if (facts.ecn_reductions > cuts) return `congestion marks cut its window ${times(facts.ecn_reductions)}`;
  if (facts.lost > 0 && cuts > 0) return `${loss}, and it went into recovery ${times(cuts)}`;
  if (facts.rtt && facts.rtt.median > 1.5 * facts.rtt.min)
    return "nothing was lost, but a queue built up, so the path was full";
  return "nothing was lost, but the window was still growing, so the round-trip time set the pace";
}
