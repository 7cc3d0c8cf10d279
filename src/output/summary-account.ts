/** The account of one sender in the summary: the finding, where the time went, and the facts behind them. */

import { LIMITS, type Limit } from "../annotation/annotation.js";
import type { CapturePoint, PairingMethod, ReasonSummary, SenderSummary } from "../annotation/summary.js";
import { bytes, count, counted, percent, printable, rate, seconds } from "../annotation/units.js";
import { wrap } from "./wrap.js";

const LABEL_WIDTH = 16;
/** A reason with a smaller share is left to `--json`. */
const LEAST_SHARE = 0.005;

const PLACES: Record<CapturePoint, string> = {
  sender: "at the sender",
  middle: "in the middle of the path",
  receiver: "at the receiver",
  unknown: "at an unknown place",
};

const PAIRINGS: Record<PairingMethod, string> = {
  capture_order: "capture order",
  timestamps: "TCP timestamps",
  tcpdep: "the likeliest pairing (tcpdep)",
};

/** Indented, and wrapped at `width`. */
export function account(sender: SenderSummary, width: number): string[] {
  const facts: [label: string, text: string][] = [
    ["connection", connection(sender)],
    ["transfer", transfer(sender)],
    ["limited by", limits(sender)],
    ["window", window(sender)],
    ["round trip", roundTrip(sender)],
    ["loss", loss(sender)],
    ["reactions", reactions(sender)],
    ["TCP-friendly", tcpFriendly(sender)],
    ["captured", list([PLACES[sender.capture_point], sender.pairing && `ACKs matched by ${PAIRINGS[sender.pairing]}`])],
    ...sender.warnings.map((warning: string): [string, string] => ["warning", warning]),
  ];
  const lines = [...wrap(sender.finding, "  ", width), "", ...reasons(sender, width)];
  for (const [label, text] of facts) if (text) lines.push(...wrap(text, `  ${label.padEnd(LABEL_WIDTH)}`, width));
  return lines;
}

/** A line for each reason. The evidence for the largest is already in the finding. */
function reasons({ reasons: all, finding }: SenderSummary, width: number): string[] {
  const lines = all
    .filter(({ reason, share }: ReasonSummary): boolean => reason === "idle" || share >= LEAST_SHARE)
    .flatMap(({ reason, seconds: spent, share, first_frame: frame, text }: ReasonSummary): string[] => {
      const idle = reason === "idle";
      const lead = `  ${reason.padEnd(LABEL_WIDTH)}${seconds(spent).padStart(7)}${(idle ? "" : percent(share)).padStart(7)}  `;
      return wrap(`First at frame ${frame}.${idle || finding.includes(text) ? "" : ` ${text}`}`, lead, width);
    });
  return lines.length > 0 ? [...lines, ""] : [];
}

function connection({ stream, server_name: name }: SenderSummary): string {
  return list([stream !== undefined && `tcp.stream == ${stream}`, name !== undefined && `server ${printable(name)}`]);
}

function transfer(sender: SenderSummary): string {
  return list([
    `${bytes(sender.bytes)} in ${seconds(sender.duration)}`,
    shown(sender.throughput, rate),
    `frames ${sender.first_frame} to ${sender.last_frame}`,
  ]);
}

function limits({ limit_shares: shares }: SenderSummary): string {
  if (!shares) return "";
  const sorted = [...LIMITS].sort((a: Limit, b: Limit): number => shares[b] - shares[a]);
  return list(
    sorted.map((limit: Limit): string | false => shares[limit] >= LEAST_SHARE && `${limit} ${percent(shares[limit])}`),
  );
}

function window(sender: SenderSummary): string {
  return list([
    sender.flavor === "unknown" ? "flavor unknown" : sender.flavor,
    sender.initial_window !== undefined && `initially ${count(sender.initial_window)}`,
    sender.max_cwnd !== undefined && `at most ${counted(sender.max_cwnd, "segment")} of ${count(sender.mss)} bytes`,
  ]);
}

function roundTrip({ rtt }: SenderSummary): string {
  return rtt ? `median ${seconds(rtt.median)}, least ${seconds(rtt.min)}, 95% within ${seconds(rtt.p95)}` : "";
}

function loss({ lost, retransmissions, reordered, data_segments: sent, least }: SenderSummary): string {
  return list([
    `${lost === 0 ? "none" : count(lost)} of ${counted(sent, "segment")} lost${lost > 0 ? ` (${percent(least.loss_rate)})` : ""}`,
    retransmissions > 0 && counted(retransmissions, "retransmission"),
    least.needless > 0 && `${count(least.needless)} of them needless`,
    reordered > 0 && `${count(reordered)} reordered`,
  ]);
}

function reactions(sender: SenderSummary): string {
  const counts: [number, string][] = [
    [sender.fast_recoveries, "fast recovery"],
    [sender.timeouts, "timeout"],
    [sender.tail_loss_probes, "tail loss probe"],
    [sender.ecn_reductions, "ECN reduction"],
    [sender.undos, "undone reduction"],
  ];
  return list(counts.map(([value, noun]: [number, string]): string | false => value > 0 && counted(value, noun)));
}

function tcpFriendly({ tcp_friendly: formula }: SenderSummary): string {
  if (formula.loss_events === 0) return "";
  const { applies, mathis, klaver_odd: odd, klaver_even: even, measured } = formula;
  if (!applies) return `the formula does not apply. ${formula.failed_conditions[0] ?? ""}`;
  return list([
    mathis !== undefined && `Mathis predicts ${rate(mathis)}`,
    odd !== undefined && even !== undefined && `Klaver ${rate(odd)} (odd) or ${rate(even)} (even)`,
    measured !== undefined && `measured ${rate(measured)}`,
  ]);
}

export function shown(value: number | undefined, format: (value: number) => string): string | undefined {
  return value === undefined ? undefined : format(value);
}

function list(parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(", ");
}
