/** What is said of each ground on which time is spent: its evidence, and what would have to change. */

import { bytes, count, rate, seconds } from "../../annotation/units.js";
import type { Entry, Ground } from "../methods/reasons/ledger.js";
import type { Evidence } from "./evidence.js";
import { allows, cuts, given, losses, mostlyMarks, roundTrips, segments, slowRepair, times, waits } from "./phrases.js";

interface Wording {
  text(entry: Entry, evidence: Evidence): string;
  readonly remedy: string | ((evidence: Evidence, entry: Entry) => string);
}

/** Bytes: nearly all that a window without a scale can say (RFC 7323 §2). */
const NEARLY_UNSCALED = 60_000;

/** A small flight that takes this many of the least round trip has waited behind others. */
const BLOATED = 3;

const FASTER_LINK = "Only a faster link, or less traffic on it, would help; a larger window would only add delay.";
const APPLICATION = "The application sets the pace, and not the network.";
const FROM_THE_START = "Capture at the sender, from the handshake on.";

export const WORDINGS: Record<Ground, Wording> = {
  handshake: {
    text: (entry: Entry, { resentSyns }: Evidence): string =>
      `The handshake took ${seconds(entry.seconds)}${given(", with a SYN or SYN-ACK resent ", resentSyns, times)}.`,
    remedy: ({ resentSyns }: Evidence): string =>
      resentSyns > 0
        ? "Look for loss, a filter or a full listen backlog."
        : "Reusing a connection, or a nearer server, would save that.",
  },
  doubling: {
    text: (entry: Entry, evidence: Evidence): string =>
      `Slow start${given(" from ", evidence.facts.initial_window, segments)} took ${roundTrips(entry, evidence)}, and the path was not yet full.`,
    remedy: "A shorter round trip or a larger starting window would help; more bandwidth would not.",
  },
  creeping: {
    text: (entry: Entry, evidence: Evidence): string =>
      `Slow start ended with no loss, and the window then crept up for ${roundTrips(entry, evidence)} with no standing queue.`,
    remedy: "A shorter round trip, or a sender that stays longer in slow start, would help.",
  },
  queue: {
    text: (entry: Entry, { baseRtt }: Evidence): string =>
      `The bottleneck delivered ${rate(entry.rate)}${given(", and its queue added ", entry.rtt - baseRtt, seconds, ` to a round trip of ${seconds(baseRtt)}`)}.`,
    remedy: FASTER_LINK,
  },
  brim: {
    text: (_: Entry, { bottleneckRate }: Evidence): string =>
      `Delivery stayed near ${rate(bottleneckRate)}, the rate at which a queue builds.`,
    remedy: FASTER_LINK,
  },
  probed: {
    text: (entry: Entry): string =>
      `The sender paced itself${given(" at ", entry.rate, rate)} as BBR does, and its probing found no more.`,
    remedy: FASTER_LINK,
  },
  policer: {
    text: (_: Entry, { facts, policedRate, policedBurst }: Evidence): string =>
      policedRate > 0
        ? `Losses set in at ${rate(policedRate)} with no queue before them, as when a token bucket runs dry: ${losses(facts)}.`
        : `Bursts were cut off after ${segments(policedBurst)} with no queue, as by a small token bucket: ${losses(facts)}.`,
    remedy: ({ policedRate }: Evidence): string =>
      policedRate > 0
        ? "Raise that limit, or shape or pace the traffic to just below it."
        : "Look for a policer with a small burst size, or a buffer as small; pacing would help.",
  },
  loss: {
    text: (entry: Entry, { facts, bottleneckRate }: Evidence): string => {
      const carried = bottleneckRate > entry.rate ? ` on a path that carried ${rate(bottleneckRate)}` : "";
      return `${cuts(facts)}${given(", which left ", entry.rate, rate, carried)}.`;
    },
    remedy: (evidence: Evidence): string => {
      if (mostlyMarks(evidence.facts))
        return "Look for other traffic at the router that marks, or a low threshold there.";
      if (evidence.facts.lost === 0) return "Look for reordering, or for spikes of delay.";
      return `Look for a bad link, a small buffer or other traffic.${slowRepair(evidence)}`;
    },
  },
  timer: {
    text: (entry: Entry): string => `Nothing was delivered until a timeout or a probe, for ${waits(entry)}.`,
    remedy: (evidence: Evidence): string =>
      evidence.facts.lost === 0
        ? "No data was lost, so look for spikes of delay or for lost ACKs."
        : `Look for outages, or for losses at the end of a flight.${slowRepair(evidence)}`,
  },
  stall: {
    text: (entry: Entry): string => `Data went unacknowledged, with no resend in the capture, for ${waits(entry)}.`,
    remedy: "Look for an outage, or a host that stopped answering.",
  },
  black_hole: {
    text: (entry: Entry, { largestDelivered }: Evidence): string =>
      `Full-size segments did not arrive for ${seconds(entry.seconds)}, though ${given("one of ", largestDelivered, count, " bytes") || "smaller ones"} did.`,
    remedy: "The path's MTU is probably smaller than the sender thinks: let ICMP through, or clamp the MSS.",
  },
  window: {
    text: (entry: Entry, evidence: Evidence): string =>
      `The receive window held the flight to ${bytes(entry.peak)}${allows(entry, evidence)}.`,
    remedy: ({ lacksScale, widestWindow }: Evidence): string =>
      lacksScale && widestWindow >= NEARLY_UNSCALED
        ? "The handshake has no window scale, so it cannot exceed 64 kB: turn scaling on, or find the box that strips it."
        : "A larger receive buffer would help.",
  },
  unscaled: {
    text: (entry: Entry): string =>
      `Each flight was ${bytes(entry.peak)}, which is the receiver's window field read without its scale.`,
    remedy: "Look for a box on the path that rewrites the window scale option.",
  },
  slow_reader: {
    text: (entry: Entry, { widestWindow }: Evidence): string =>
      `The receive window${given(" of ", widestWindow, bytes)} was closed, or mostly taken up by unread data, for ${seconds(entry.seconds)}.`,
    remedy: "The receiving application must read faster; the network is not the limit.",
  },
  send_buffer: {
    text: (entry: Entry, evidence: Evidence): string =>
      `With room in the receive window, the flight stayed at ${bytes(entry.peak)}${allows(entry, evidence)}.`,
    remedy: "Look for a small send buffer, or an application that waits for each block.",
  },
  rate_cap: {
    text: (entry: Entry): string =>
      `Data flowed evenly at ${rate(entry.rate)}, with no queue and no loss to hold it there.`,
    remedy: "Look for a pacing limit, a shaper or a throttle on the sending host.",
  },
  nagle: {
    text: (entry: Entry): string => `A short segment could leave only when a delayed ACK came, for ${waits(entry)}.`,
    remedy: "That is Nagle's algorithm: write each message in one piece, or set TCP_NODELAY.",
  },
  response_time: {
    text: (entry: Entry): string => `From a request's arrival to the first of its answer took ${waits(entry)}.`,
    remedy: "That time is the server's, and not the network's.",
  },
  pause: {
    text: (entry: Entry): string => `All was acknowledged, and the application wrote nothing, for ${waits(entry)}.`,
    remedy: APPLICATION,
  },
  thinking: {
    text: (entry: Entry): string =>
      `The client was free to send a request, and had not written it, for ${waits(entry)}.`,
    remedy: "That time is the client's, and not the network's.",
  },
  little: {
    text: (entry: Entry, { baseRtt }: Evidence): string =>
      `What the application wrote left at once, and spent ${seconds(entry.seconds)} in flight${given(", on a round trip of ", baseRtt, seconds)}.`,
    remedy: ({ turns, baseRtt }: Evidence, { count: flights, seconds: spent }: Entry): string => {
      if (spent > BLOATED * baseRtt * flights)
        return "Each flight took far longer than that, so look for a queue that other traffic fills.";
      return flights > 2 * turns + 1
        ? APPLICATION
        : "Fewer exchanges or a shorter round trip would help; more bandwidth would not.";
    },
  },
  idle: {
    text: (entry: Entry): string =>
      `All was acknowledged, and this end had nothing to do, for ${seconds(entry.seconds)}.`,
    remedy: "",
  },
  pinned: {
    text: (entry: Entry): string =>
      `The flight stayed at ${bytes(entry.peak)}, which may be the receive window or the send buffer.`,
    remedy: "Capture the handshake, whose window scale would tell.",
  },
  unseen: {
    text: (): string => "The ACKs, or too many of the frames, are missing.",
    remedy: "Capture every frame, in both directions.",
  },
  unplaced: {
    text: (): string => "Nothing shows when the ACKs reached the sender.",
    remedy: FROM_THE_START,
  },
  unclear: {
    text: (): string => "No queue, loss or window shows, and what went before is not known.",
    remedy: FROM_THE_START,
  },
};
