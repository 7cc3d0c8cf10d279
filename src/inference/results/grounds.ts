/** What is said of each ground on which time is spent: its name, its evidence, and what would have to change. */

import type { SenderSummary } from "../../annotation/summary.js";
import { bytes, count, counted, percent, rate, seconds } from "../../annotation/units.js";
import type { Entry, Ground } from "../methods/reasons/ledger.js";

export type Facts = Omit<SenderSummary, "finding" | "reasons">;

/** What the sentences draw on, besides a ground's own entry. Times are in seconds, and rates in bytes a second. */
export interface Evidence {
  readonly facts: Facts;
  /** Each is NaN where the capture does not show it. */
  readonly baseRtt: number;
  readonly bottleneckRate: number;
  readonly policedRate: number;
  readonly widestWindow: number;
  readonly largestDelivered: number;
  readonly resentSyns: number;
  /** The handshake shows that the ends did without. */
  readonly lacksScale: boolean;
  readonly lacksSack: boolean;
  readonly sackSpoiled: boolean;
}

interface Wording {
  /** Follows "the time went on". */
  readonly name: string;
  text(entry: Entry, evidence: Evidence): string;
  remedy(entry: Entry, evidence: Evidence): string;
}

/** Bytes: nearly all that a window without a scale can say (RFC 7323 §2). */
const NEARLY_UNSCALED = 60_000;
/** One wait that takes this share of them all stands for them. */
const NEARLY_WHOLE = 0.95;

function times(value: number): string {
  return value === 1 ? "once" : value === 2 ? "twice" : `${count(value)} times`;
}

/** A clause about a quantity, or nothing if that is not known. */
function given(value: number, clause: (value: number) => string): string {
  return value > 0 && Number.isFinite(value) ? clause(value) : "";
}

function waits({ count: number, seconds: total, longest }: Entry): string {
  return longest > NEARLY_WHOLE * total
    ? seconds(total)
    : `${seconds(total)} in ${count(number)} waits of up to ${seconds(longest)}`;
}

function roundTrip({ baseRtt }: Evidence): string {
  return given(baseRtt, (rtt: number): string => ` of ${seconds(rtt)}`);
}

function atRate(entry: Entry): string {
  return given(entry.rate, (value: number): string => ` at ${rate(value)}`);
}

/** What a flight of a fixed size allows, against what the path holds where that has shown. */
function allows(entry: Entry, evidence: Evidence): string {
  const holds = evidence.bottleneckRate * evidence.baseRtt;
  return (
    given(
      entry.rate,
      (value: number): string => `, which allows ${rate(value)} on a round trip${roundTrip(evidence)}`,
    ) + (holds > entry.peak ? `; the path holds ${bytes(holds)}` : "")
  );
}

export function losses({ lost, least }: Facts): string {
  return `${counted(lost, "segment")} (${percent(least.loss_rate)}) ${lost === 1 ? "was" : "were"} lost`;
}

function cuts({ facts }: Evidence): string {
  const byLoss = facts.fast_recoveries + facts.timeouts;
  if (facts.ecn_reductions > byLoss) return `Congestion marks cut the window ${times(facts.ecn_reductions)}`;
  if (facts.lost === 0) return "Nothing was lost, but needless retransmissions cut the window";
  return `${losses(facts)}, and the window was cut${byLoss > 0 ? ` ${times(byLoss)}` : ""}`;
}

/** What makes each loss dearer than it need be. */
function slowRepair({ sackSpoiled, lacksSack }: Evidence): string {
  if (sackSpoiled) return " The SACK blocks lie outside the data, so look for a firewall that shifts sequence numbers.";
  return lacksSack ? " SACK is off, which slows each repair." : "";
}

const FASTER_LINK = "Only a faster link, or less traffic on it, would help; a larger window would only add delay.";
const CAPTURE_AGAIN = "Capture both directions at the sender, from the handshake on.";

export const WORDINGS: Record<Ground, Wording> = {
  handshake: {
    name: "connecting",
    text: (entry: Entry, { resentSyns }: Evidence): string =>
      `The handshake took ${seconds(entry.seconds)}${resentSyns > 0 ? `, with a SYN or SYN-ACK resent ${times(resentSyns)}` : ""}.`,
    remedy: (_: Entry, { resentSyns }: Evidence): string =>
      resentSyns > 0
        ? "Look for loss, a filter or a full listen queue."
        : "Reusing a connection, or a nearer server, would save that.",
  },
  doubling: {
    name: "slow start",
    text: (entry: Entry, evidence: Evidence): string => {
      const from = given(
        evidence.facts.initial_window ?? 0,
        (size: number): string => `, from ${counted(size, "segment")},`,
      );
      return `The window was still opening${from} for ${counted(entry.count, "round trip")}${roundTrip(evidence)}.`;
    },
    remedy: (): string => "A shorter round trip or a larger starting window would help; more bandwidth would not.",
  },
  creeping: {
    name: "a window that opened slowly",
    text: (entry: Entry, evidence: Evidence): string =>
      `Slow start ended with no loss, and the window then grew only slowly for ${counted(entry.count, "round trip")}${roundTrip(evidence)}, with no standing queue.`,
    remedy: (): string => "A shorter round trip, or a sender that stays longer in slow start, would help.",
  },
  queue: {
    name: "a full path",
    text: (entry: Entry, { baseRtt }: Evidence): string =>
      `The bottleneck delivered${atRate(entry)}, and its queue added ${seconds(Math.max(0, entry.rtt - baseRtt) || 0)} to a round trip of ${seconds(baseRtt)}.`,
    remedy: (): string => FASTER_LINK,
  },
  brim: {
    name: "a full path",
    text: (entry: Entry, { facts }: Evidence): string =>
      facts.flavor === "bbr"
        ? `Data was delivered${atRate(entry)}, and BBR's probing found no more.`
        : `Data was delivered${atRate(entry)}, near the rate at which a queue builds.`,
    remedy: (): string => FASTER_LINK,
  },
  policer: {
    name: "a policer",
    text: (_: Entry, { facts, policedRate }: Evidence): string =>
      `Whatever exceeded ${rate(policedRate)} was dropped, with no queue before it: ${losses(facts)}.`,
    remedy: (): string => "Raise that limit, or shape or pace the traffic to just below it.",
  },
  loss: {
    name: "a window that losses kept small",
    text: (entry: Entry, evidence: Evidence): string => {
      const { bottleneckRate } = evidence;
      const carried = bottleneckRate > entry.rate ? ` on a path that carried ${rate(bottleneckRate)}` : "";
      return `${cuts(evidence)}${given(entry.rate, (value: number): string => `, which left ${rate(value)}${carried}`)}, with no standing queue.`;
    },
    remedy: (_: Entry, evidence: Evidence): string =>
      evidence.facts.lost === 0 && evidence.facts.ecn_reductions === 0
        ? "Look for reordering, or for spikes of delay."
        : `Look for a bad link, a small buffer or other traffic.${slowRepair(evidence)}`,
  },
  timer: {
    name: "waiting for retransmission timers",
    text: (entry: Entry): string => `The sender waited for a timeout or a probe to resend: ${waits(entry)}.`,
    remedy: (_: Entry, evidence: Evidence): string =>
      evidence.facts.lost === 0
        ? "No data was lost, so look for spikes of delay or for lost ACKs."
        : `Look for outages, or for losses at the end of a flight.${slowRepair(evidence)}`,
  },
  stall: {
    name: "stalls, with the retransmission timer running",
    text: (entry: Entry): string => `Data was in flight and no ACK came: ${waits(entry)}.`,
    remedy: (): string => "Look for an outage, or a host that stopped answering.",
  },
  black_hole: {
    name: "a black hole for large segments",
    text: (entry: Entry, { largestDelivered }: Evidence): string =>
      `Full-size segments did not arrive for ${seconds(entry.seconds)}, though ${largestDelivered > 0 ? `one of ${count(largestDelivered)} bytes` : "smaller ones"} did.`,
    remedy: (): string =>
      "The path's MTU is probably smaller than the sender thinks: let ICMP through, or clamp the MSS.",
  },
  window: {
    name: "a receive window too small for the path",
    text: (entry: Entry, evidence: Evidence): string =>
      `The receiver's window held the flight to ${bytes(entry.peak)}${allows(entry, evidence)}.`,
    remedy: (_: Entry, { lacksScale, widestWindow }: Evidence): string =>
      lacksScale && widestWindow >= NEARLY_UNSCALED
        ? "The handshake has no window scale, so it cannot exceed 64 kB: turn scaling on, or find the box that strips it."
        : "A larger receive buffer would help.",
  },
  unscaled: {
    name: "a receive window read without its scale",
    text: (entry: Entry): string =>
      `Each flight was ${bytes(entry.peak)}: the receiver's window field as it reads without its scale.`,
    remedy: (): string => "Look for a box on the path that rewrites the window scale option.",
  },
  slow_reader: {
    name: "a receiver that read slowly",
    text: (entry: Entry, { widestWindow }: Evidence): string =>
      `The receiver's window${given(widestWindow, (size: number): string => ` of ${bytes(size)}`)} was closed, or mostly taken up by unread data, for ${seconds(entry.seconds)}.`,
    remedy: (): string => "The receiving application must read faster; the network is not the limit.",
  },
  send_buffer: {
    name: "a flight pinned at one size",
    text: (entry: Entry, evidence: Evidence): string =>
      `The flight stayed at ${bytes(entry.peak)} with room in the receive window${allows(entry, evidence)}.`,
    remedy: (): string => "Look for a small send buffer, or an application that waits for each block.",
  },
  rate_cap: {
    name: "a capped rate",
    text: (entry: Entry): string => `Data flowed evenly${atRate(entry)}, with no queue and no loss to hold it there.`,
    remedy: (): string => "Look for a pacing limit, a shaper or a throttle on the sending host.",
  },
  nagle: {
    name: "small writes that waited for a delayed ACK",
    text: (entry: Entry): string => `A short segment left only when a delayed ACK came: ${waits(entry)}.`,
    remedy: (): string => "That is Nagle's algorithm: write each message at once, or set TCP_NODELAY.",
  },
  response_time: {
    name: "the server's response time",
    text: (entry: Entry): string => `The server had a request and had not begun to answer: ${waits(entry)}.`,
    remedy: (): string => "That time is the server's, and not the network's.",
  },
  pause: {
    name: "waiting for the application",
    text: (entry: Entry): string => `All was acknowledged and the application wrote nothing: ${waits(entry)}.`,
    remedy: (): string => "The application sets the pace, and not the network.",
  },
  thinking: {
    name: "the client's own time before its requests",
    text: (entry: Entry): string => `The client was free to send and had not yet written: ${waits(entry)}.`,
    remedy: (): string => "That time is the client's, and not the network's.",
  },
  little: {
    name: "round trips with no more to send",
    text: (_: Entry, evidence: Evidence): string =>
      `What the application wrote left at once, and took a round trip${roundTrip(evidence)} to be acknowledged.`,
    remedy: (): string => "Neither a window nor the bandwidth held it back.",
  },
  idle: {
    name: "nothing",
    text: (entry: Entry): string =>
      `All was acknowledged and this end had nothing to do for ${seconds(entry.seconds)}.`,
    remedy: (): string => "",
  },
  pinned: {
    name: "a limit that the capture cannot name",
    text: (entry: Entry): string =>
      `The flight stayed at ${bytes(entry.peak)}, which may be the receive window or the send buffer.`,
    remedy: (): string => "Capture the handshake, whose window scale would tell.",
  },
  unseen: {
    name: "what the capture does not show",
    text: (): string => "The capture lacks the ACKs, or does not show when they reached the sender.",
    remedy: (): string => CAPTURE_AGAIN,
  },
  unclear: {
    name: "what the capture does not show",
    text: (): string => "No queue, loss or window shows, and what went before the capture is not known.",
    remedy: (): string => CAPTURE_AGAIN,
  },
};
