import { leadingReason } from "../../src/annotation/summary.js";
import { analyze, SENDER_PORT } from "../inference/support/analyze.js";

/** What is said of the server of a capture, or of its client. */
export function account(packets, { client = false, ...options } = {}) {
  const { senders, annotations } = analyze(packets, options);
  const summary = senders.find((sender) => (sender.src_port === SENDER_PORT) !== client);
  const byReason = (key) => Object.fromEntries(summary.reasons.map((each) => [each.reason, each[key]]));
  const [seconds, text, firstFrame] = ["seconds", "text", "first_frame"].map(byReason);
  return { summary, annotations, seconds, text, firstFrame, top: leadingReason(summary), finding: summary.finding };
}
