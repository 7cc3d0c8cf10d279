import type { Case, KnownCapture } from "./corpus.js";

const RENOS = ["reno", "newreno", "sack"];

/** The names that are right for a sender; none if it has no model here. */
export function rightFlavors({ source, flavor }: Case): string[] {
  if (source === "ns2") return ["sack", "fack"].includes(flavor) ? ["sack", "newreno"] : [flavor];
  // At the windows that the recorders reach, HighSpeed is Reno.
  if (["reno", "newreno", "highspeed"].includes(flavor)) return RENOS;
  return ["cubic", "bbr", "dctcp"].includes(flavor) ? [flavor] : [];
}

/** What a scenario was built to be slowed by. */
const BUILT_FOR: Record<string, string> = {
  policer: "policer",
  capped: "rate_cap",
  reader: "slow_reader",
  rwnd: "receive_window",
  sndbuf: "send_buffer",
  web: "response_time slow_start",
  video: "application",
  chunks: "application",
  messages: "application",
  replies: "application timeout",
  tails: "application timeout",
  short: "slow_start path_full",
  satellite: "slow_start path_full loss",
  cross: "path_full loss",
  outage: "path_full timeout loss",
  stall: "path_full timeout loss",
};
const HEADER_BYTES = 52;

/** The reasons that may be the largest. Any other Linux scenario is judged by how busy it kept its bottleneck. */
export function rightReasons({ case: known, seconds }: KnownCapture): string[] {
  const neck = Object.values(known.params?.forward ?? {}).find(({ rate }) => rate);
  if (known.source !== "linux" || !neck?.rate) return [];
  const built = BUILT_FOR[known.scenario.replace(/^nots-/, "")];
  if (built) return built.split(" ");
  const used = ((known.data_segments - known.retransmissions) * (known.mss + HEADER_BYTES) * 8) / seconds / neck.rate;
  if (used > 0.8 || neck.rates) return ["path_full"];
  return ["loss", "timeout", "slow_start", ...(used > 0.4 || known.flavor === "bbr" ? ["path_full"] : [])];
}
