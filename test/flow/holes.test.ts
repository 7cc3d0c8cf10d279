import { describe, expect, it } from "vitest";
import { Ticks } from "../../src/flow/ticks.js";
import { LINUX } from "../inference/support/analyze.js";
import { dice } from "../inference/support/dice.js";
import { capture, play } from "../inference/support/script.js";
import { coarse, thinned } from "./damage.js";
import { traced, warningsOf } from "./support.js";

/** A window of ten segments, with an ACK for every second one, for twenty round trips. */
const STEADY = [
  "0 send 1-10",
  ...Array.from({ length: 100 }, (_, i) => {
    const ms = 100 + 20 * i;
    return `${ms} ack ${3 + 2 * i}\n${ms} send ${11 + 2 * i}-${12 + 2 * i}`;
  }),
].join("\n");

const within = ({ time }, from, to) => time > 1 + from && time < 1 + to;
const marked = (records) => records.filter(({ afterHole }) => afterHole);

describe.each([
  ["sender", LINUX],
  ["receiver", LINUX],
  ["middle", { ...LINUX, timestamps: false, ids: "none" }],
])("at the %s", (place, stack) => {
  const packets = capture(STEADY, { stack, place });

  it("a pause marks what it hid and the first records after it, and times nothing across it", () => {
    const { sends, acks, summary } = traced(packets.filter((packet) => !within(packet, 0.51, 1.21)));
    const hidden = sends.filter(({ captured }) => !captured);
    expect(marked(sends)).toEqual([...hidden, sends[hidden.at(-1).index + 1]]);
    expect(marked(acks).map(({ advanced }) => advanced)).toEqual([72]);
    expect(sends.filter(({ timed, time, deliveredBy }) => timed && acks[deliveredBy].time - time > 0.3)).toEqual([]);
    expect(warningsOf(summary)).toEqual(["capture_gaps", "capture_holes"]);
    expect(summary).toMatchObject({ data_segments: 210, retransmissions: 0, timeouts: 0 });
  });

  it("ACKs that leave the path mark all that is sent without them", () => {
    const { sends, summary } = traced(packets.filter((packet) => packet.segment.length > 0 || packet.time < 1.51));
    expect(marked(sends).length).toBeGreaterThan(150);
    expect(sends.filter(({ afterHole, time }) => afterHole !== time > 1.5 && Math.abs(time - 1.5) > 0.03)).toEqual([]);
    expect(warningsOf(summary)).toEqual(["direction_missing"]);
  });

  it("data that leaves the path is marked as its ACKs reveal it", () => {
    const { sends, summary } = traced(packets.filter((packet) => packet.segment.length === 0 || packet.time < 1.51));
    expect(marked(sends)).toEqual(sends.filter(({ captured }) => !captured));
    expect(warningsOf(summary)).toEqual(["capture_gaps", "direction_missing"]);
  });

  it("sampling makes the trace sparse, and a few missing frames do not", () => {
    const sparse = (share) => traced(thinned(packets, share, dice(1))).trace.sparse;
    expect([sparse(0.03), sparse(0.5)]).toEqual([false, true]);
  });
});

it("claims no flight without SACK, until a recovery that began in a hole has ended", () => {
  const script = `
    0 send 1-10
    100 ack 11
    100 send 11-30 unseen
    101 send 31 lost
    200 ack 31
    200 send 32-70
    1200 send 31
    1300 ack 35
    1300 send 35-36 => cwnd=- inFlight=-
    1400 ack 71
    1400 send 71-73 => inFlight=3
    1500 ack 74`;
  expect(warningsOf(play(script).summary)).toContain("capture_holes");
});

it.each(["sender", "receiver"])("leaves the window out after a pause, and no larger later, at the %s", (place) => {
  const packets = capture(STEADY, { stack: LINUX, place });
  const { annotations, summary } = traced(packets.filter((packet) => !within(packet, 0.51, 1.21)));
  expect(annotations.find(({ event }) => event === "capture_gap")).toMatchObject({
    cwnd: undefined,
    state: undefined,
  });
  expect(annotations.at(-3).inFlight).toBeGreaterThanOrEqual(8);
  expect(summary.max_cwnd).toBeLessThanOrEqual(traced(packets).summary.max_cwnd);
});

it("finds by its last ACK a short absence of ACKs that no timestamp shows", () => {
  const rounds = Array.from({ length: 200 }, (_, i) => `${100 + 5 * i} ack ${2 + i}\n${100 + 5 * i} send ${21 + i}`);
  const packets = capture(["0 send 1-20", ...rounds].join("\n"), { stack: { ...LINUX, timestamps: false } });
  const { summary } = traced(packets.filter((packet) => packet.segment.length > 0 || !within(packet, 0.4, 0.79)));
  expect([warningsOf(summary), summary.max_cwnd < 45]).toEqual([["direction_missing"], true]);
});

it("does not take a queue that drains while the receiver is silent for missing ACKs", () => {
  const packets = capture("0 send 1-2\n100 ack 3\n100 send 3-60", { stack: LINUX, place: "middle" });
  const drained = packets.map((packet, i) => ({ ...packet, time: packet.time + 0.03 * Math.max(0, i - 6) }));
  expect(traced(drained).summary.warnings).toEqual([]);
});

it("tells an ACK that the capture missed, since the sender echoes it, from one that was lost", () => {
  const gaps = (packets) => traced(packets).acks.flatMap(({ afterGap, cumulative }) => (afterGap ? [cumulative] : []));
  expect(gaps(capture(STEADY, { stack: LINUX }).filter(({ segment }) => segment.ack !== 20_001))).toEqual([22_000]);
  expect(gaps(capture(STEADY.replace("280 ack 21\n280 send", "300 send"), { stack: LINUX }))).toEqual([]);
});

it("lets no missed ACK raise a window that the receiver holds", () => {
  const script = STEADY.replaceAll(/ack \d+/g, "$& window 80").replace("send 31-32", "send 31-32 unseen");
  const packets = capture(script, { stack: LINUX });
  const largest = (kept) => traced(kept).summary.max_cwnd;
  expect(largest(packets.filter(({ segment }) => segment.ack !== 100_001))).toBe(largest(packets));
});

it("sees a pause of the sender, though the capture missed the segment that ended it", () => {
  const script = "0 send 1-10\n100 ack 11\n3000 send 11 unseen\n3000 send 12 => event=capture_gap\n3100 ack 13";
  expect(play(script, { stack: LINUX, place: "receiver" }).summary.tail_loss_probes).toBe(0);
});

it("finds no timeout where the capture missed the duplicate ACKs", () => {
  const duplicates = "200 ack 11 unseen\n".repeat(3);
  const script = `0 send 1-4\n0 send 5 unseen\n0 send 6-10\n100 ack 11\n100 send 11 lost\n100 send 12-14\n${duplicates}230 send 11\n330 ack 15`;
  expect(play(script).summary).toMatchObject({ retransmissions: 1, timeouts: 0 });
});

describe("the tick of a clock", () => {
  const tickOf = (times) => {
    const ticks = new Ticks();
    for (const time of times) ticks.add(time);
    return ticks.tick;
  };
  const random = dice(1);
  const times = Array.from({ length: 300 }, () => random.below(3e6) / 1e6).sort((a, b) => a - b);

  it.each([0.001, 0.004, 0.01, 1 / 64, 1])("is found at %f s", (tick) => {
    expect(tickOf(times.map((time) => Math.floor(time / tick) * tick))).toBe(tick);
  });

  it("is found when it is stored in whole milliseconds", () => {
    expect(tickOf(times.map((time) => Math.round(Math.floor(time * 64) * 15.625) / 1000))).toBe(1 / 64);
  });

  it("is not read into a simulator's steady link", () => {
    expect(tickOf(Array.from({ length: 300 }, (_, i) => 0.0012 * (i >> 1) + 0.0173 * (i >> 5)))).toBe(0);
  });

  it("makes no copy of a resend that falls in the tick of its original", () => {
    const script = `${STEADY}\n2100 ack 201\n2101 ack 201\n2102 ack 201\n2102 send 201\n2202 ack 211`;
    const packets = coarse(capture(script, { stack: { ...LINUX, timestamps: false, ids: "none" } }), 1);
    const { summary } = traced(packets.map((packet) => ({ ...packet, time: Math.min(packet.time, 2) })));
    expect([summary.retransmissions, warningsOf(summary)]).toEqual([1, ["coarse_clock"]]);
  });

  it("leaves the delays unknown if it is longer than the round trip", () => {
    const { trace } = traced(coarse(capture(STEADY, { stack: LINUX }), 1));
    expect([trace.tick, trace.upstream, trace.downstream]).toEqual([1, Number.NaN, Number.NaN]);
  });
});
