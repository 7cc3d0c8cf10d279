import type { SenderSummary } from "../../../annotation/summary.js";
import { count, percent, rate, seconds } from "../../../annotation/units.js";
import { type Child, element, facts, list } from "./dom.js";
import { known, segments, words } from "./format.js";

function card(title: string, ...content: Child[]): HTMLElement {
  return element("section", "card", element("h3", "", title), ...content);
}

function senderCard(summary: SenderSummary): HTMLElement {
  const { rtt, limit_shares: shares } = summary;
  return card(
    "Sender and path",
    facts([
      ["Flavor", summary.flavor],
      ["Segment size", `${count(summary.mss)} bytes`],
      ["Initial window", known(summary.initial_window, segments)],
      ["Largest window", known(summary.max_cwnd, segments)],
      ["RTT, least and median", rtt && `${seconds(rtt.min)}, ${seconds(rtt.median)}`],
      ["RTT, 95th percentile", known(rtt?.p95, seconds)],
      ["Captured at", summary.capture_point],
      ["Sender's view from", summary.pairing && words(summary.pairing)],
      ["Time limited by the network", known(shares?.network, percent)],
      ["… by the receiver", known(shares?.receiver, percent)],
      ["… by the sender", known(shares?.sender, percent)],
    ]),
  );
}

function lossCard(summary: SenderSummary): HTMLElement {
  return card(
    "Losses",
    facts([
      ["Segments sent", count(summary.data_segments)],
      ["Retransmitted", count(summary.retransmissions)],
      ["Needlessly", count(summary.least.needless)],
      ["Really lost", `${count(summary.lost)} (${percent(summary.least.loss_rate)})`],
      ["Fast recoveries", count(summary.fast_recoveries)],
      ["Timeouts", count(summary.timeouts)],
      ["Tail loss probes", count(summary.tail_loss_probes)],
      ["ECN reductions", count(summary.ecn_reductions)],
      ["Reductions undone", count(summary.undos)],
      ["Reordered", count(summary.reordered)],
    ]),
  );
}

function throughputCard({ throughput, tcp_friendly: formula }: SenderSummary): HTMLElement {
  return card(
    "Throughput, measured and predicted",
    facts([
      ["Measured", known(formula.measured ?? throughput, rate)],
      ["Mathis's formula", known(formula.mathis, rate)],
      ["Klaver's, odd windows", known(formula.klaver_odd, rate)],
      ["Klaver's, even windows", known(formula.klaver_even, rate)],
      ["Loss events", count(formula.loss_events)],
      ["Loss event rate, p", known(formula.p, percent)],
    ]),
    element(
      "p",
      "note",
      formula.applies
        ? "The formulae's conditions hold for this transfer."
        : "The formulae do not describe this transfer:",
    ),
    list("note", formula.failed_conditions),
  );
}

/** A sender's figures. */
export function cards(summary: SenderSummary): HTMLElement {
  return element("div", "cards", senderCard(summary), lossCard(summary), throughputCard(summary));
}
