import { describe, expect, it } from "vitest";
import { captureComments, isOurComment, MAX_COMMENT_BYTES, writeComment } from "../../src/annotation/comment.js";
import { FIELDS, fieldValue } from "../../src/annotation/fields.js";
import { annotationOf } from "../support/annotation.js";
import { seeded } from "../support/random.js";

function comment(values, frame = 19) {
  // No more room than is promised, so that writing past it throws.
  const buffer = Buffer.alloc(3 + MAX_COMMENT_BYTES);
  return buffer.toString("latin1", 3, writeComment(new DataView(buffer.buffer), 3, annotationOf(values), frame));
}

describe("a packet's comment", () => {
  it("has the known values, what happened first, and its own frame number beside a trigger", () => {
    expect(comment({ state: "slow_start", cwnd: 14, rtt: 0.0412, needless: true, lost: 0, trigger: 17 })).toBe(
      "tcplens/1 state=slow_start needless=1 cwnd=14 rtt=0.0412 lost=0 trigger=17 frame=19",
    );
  });

  it("leaves out what is unknown or not a number", () => {
    expect(comment({ cwnd: Number.NaN, ssthresh: Number.POSITIVE_INFINITY, rtt: 1e300 })).toBe("tcplens/1");
  });

  it("rounds, and writes neither exponents nor minus zero", () => {
    expect(comment({ cwnd: 9.999, ssthresh: 2.5, cwndBytes: 2 ** 33, rtt: 1.2e-6, triggerDelay: -1e-9 })).toBe(
      "tcplens/1 cwnd=10 ssthresh=2.5 cwnd_bytes=8589934592 rtt=0.000001 trigger_delay=0",
    );
  });

  it("has the same digits as the other outputs, for numbers of any size", () => {
    const random = seeded(1);
    for (let round = 0; round < 2000; round++) {
      const value = (random(2 ** 32) / 2 ** 31 - 1) * 10 ** (random(16) - 7);
      const values = { cwnd: value, cwndBytes: value, triggerDelay: value };
      const pairs = FIELDS.map((field) => [field.name, fieldValue(field, annotationOf(values))]);
      const known = pairs.filter(([, shown]) => shown !== undefined).map((pair) => pair.join("="));
      expect(comment(values)).toBe(["tcplens/1", ...known].join(" "));
    }
  });

  it("fits the room that it asks for with the longest values", () => {
    const long = -9_007_199_254.740_99;
    const numbers = "cwnd cwndLow cwndHigh ssthresh cwndBytes inFlight rtt lost trigger triggerDelay".split(" ");
    const text = comment({
      ...Object.fromEntries(numbers.map((name) => [name, long])),
      state: "congestion_avoidance",
      cwndBasis: "lower_bound",
      limitedBy: "receiver",
      retransmission: "after_timeout",
      needless: true,
      event: "loss_before_capture",
      flavor: "unknown",
      rttBasis: "lower_bound",
      reason: "receive_window",
    });
    expect(text.match(/=/g)).toHaveLength(FIELDS.length + 1);
  });
});

describe("recognising our comments", () => {
  const isOurs = (text: string) => isOurComment(Buffer.from(`..${text}1 `), 2, 2 + text.length);

  it.each(["tcplens/1", "tcplens/1 cwnd=3", "tcplens/12 cwnd=3"])("takes %j", (text) => {
    expect(isOurs(text)).toBe(true);
  });

  it.each(["", "tcplens/", "tcplens/ is wrong", "tcplens/1.pcap", "see tcplens/1 "])("leaves %j", (text) => {
    expect(isOurs(text)).toBe(false);
  });

  it("takes the capture's own comment, which explains every key", () => {
    const [text] = captureComments("1.2.3");
    expect(isOurs(text)).toBe(true);
    expect(text).toContain("tcplens 1.2.3");
    for (const { name } of FIELDS) expect(text).toContain(`\n${name}`);
  });
});
