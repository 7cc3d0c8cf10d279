import { describe, expect, it } from "vitest";
import { ACK, FIN, LINK_RETRY, OPTIONS_CUT, SYN } from "../../src/decode/segment.js";
import { analyze, CLASSIC, headers, LINUX } from "../inference/support/analyze.js";
import { capture, play } from "../inference/support/script.js";
import { altered, warningsOf } from "./support.js";

const TRANSFER = `0 send 1-10
  100 ack 3
  100 send 11 lost
  100 send 12-14 => cwnd=12
  110 ack 11
  110 send 15-30 => cwnd=20 inFlight=20
  200 ack 11 sack 12
  200 send 31
  201 ack 11 sack 12-13
  201 send 32
  202 ack 11 sack 12-14
  202 send 11 => retransmission=fast ssthresh=14 lost=1
  210 ack 11 sack 12-30
  210 send 33-43
  302 ack 33
  302 send 44-46 => cwnd=14 state=congestion_avoidance
  310 ack 44
  402 ack 47`;

const withCopies = (fields, later) => (packets) =>
  packets.flatMap((packet) => [packet, altered(packet, fields, later)]).sort((a, b) => a.time - b.time);
const answer = ({ data_segments, retransmissions, lost, fast_recoveries, max_cwnd }) => ({
  data_segments,
  retransmissions,
  lost,
  fast_recoveries,
  max_cwnd,
});

describe.each(["sender", "middle"])("a fault of a capture at the %s is named, and changes no answer", (place) => {
  const clean = answer(play(TRANSFER, { stack: LINUX, place }).summary);

  it.each([
    ["a mirror port's copies", "counting", withCopies({}, 5e-6)],
    ["a mirror port's copies with IP ID 0", "zero", withCopies({}, 5e-6)],
    ["both legs of a router", "counting", withCopies({ tap: 1, ttl: 63 }, 0.003)],
    ["both legs of a router with no IP ID", "none", withCopies({ tap: 1, ttl: 63 }, 0.003)],
    ["Wi-Fi retries", "zero", withCopies({ quirks: LINK_RETRY }, 0.001)],
  ])("%s", (_, ids, damage) => {
    const { summary, annotations } = play(TRANSFER, { stack: { ...LINUX, ids }, place, damage });
    expect(answer(summary)).toEqual(clean);
    expect(warningsOf(summary)).toEqual(["duplicates"]);
    expect(annotations.filter(({ event }) => event === "duplicate")).toHaveLength(annotations.length / 2);
  });

  it("frames that the capture missed", () => {
    const script = TRANSFER.replace(
      "110 send 15-30",
      "110 send 15-16\n110 send 17-18 unseen\n110 send 19 => event=capture_gap\n110 send 20-30",
    );
    const { summary } = play(script, { stack: LINUX, place });
    expect(answer(summary)).toEqual(clean);
    expect(warningsOf(summary)).toEqual(["capture_gaps"]);
  });

  it("offloaded frames", () => {
    const damage = (packets) => {
      const first = packets.findIndex(({ segment }) => segment.seq === 14_001);
      const burst = packets.splice(first, 16);
      return packets.toSpliced(first, 0, { ...altered(burst[0], { length: 16_000 }), check: burst[15].check });
    };
    const { summary } = play(TRANSFER, { stack: LINUX, place, damage });
    expect(answer(summary)).toEqual(clean);
    expect(warningsOf(summary)).toEqual(["offload"]);
  });

  it.each([2 ** 31 - 10_150, 2 ** 32 - 10_150])("sequence numbers and timestamps that wrap from %i", (isn) => {
    const { summary } = play(TRANSFER, { stack: LINUX, place, isn });
    expect(answer(summary)).toEqual(clean);
    expect(summary.warnings).toEqual([]);
  });

  it("a clock that is set back", () => {
    const damage = (packets) => packets.map((packet, i) => (i < 20 ? packet : { ...packet, time: packet.time - 60 }));
    const { summary } = play(TRANSFER, { stack: LINUX, place, damage });
    expect(answer(summary)).toEqual(clean);
    expect(summary.rtt.median).toBeCloseTo(0.1, 2);
    expect(warningsOf(summary)).toEqual(["misordered"]);
  });

  it("an ACK stored after the data that it released", () => {
    const damage = (packets) => {
      const ack = packets.findIndex(({ segment }) => segment.ack === 10_001);
      const data = packets.findIndex(({ segment }) => segment.seq === 14_001);
      return packets.toSpliced(data + 1, 0, packets[ack]).toSpliced(ack, 1);
    };
    const { summary } = play(TRANSFER, { stack: LINUX, place, damage });
    expect(answer(summary)).toEqual(clean);
    expect(warningsOf(summary)).toEqual(["misordered"]);
  });
});

it("keeps real duplicate ACKs that look like copies", () => {
  const { summary } = play(
    "0 send 1 lost\n0 send 2-4\n100 ack 1\n100 ack 1\n100 ack 1\n100 send 1 => event=fast_retransmit",
    { stack: { ...CLASSIC, ids: "zero" } },
  );
  expect(summary.warnings).toEqual([]);
});

it("takes an ACK stored just before its data for no loss and no gap", () => {
  const damage = (packets) => packets.toSpliced(4, 2, packets[5], packets[4]);
  const { summary } = play("0 send 1-2 => retransmission=- event=-\n100 ack 3", { place: "receiver", damage });
  expect(summary).toMatchObject({ data_segments: 2, retransmissions: 0, reordered: 0 });
  expect(warningsOf(summary)).toEqual(["misordered"]);
});

it("claims no receiver limit without the window scale", () => {
  const { summary, annotations } = play(TRANSFER.replaceAll(/=>.*/g, ""), {
    stack: { ...LINUX, window: 500 },
    damage: (packets) => packets.slice(3),
  });
  expect(warningsOf(summary)).toEqual(["no_handshake", "window_scale_unknown"]);
  expect(annotations.map(({ limitedBy }) => limitedBy)).not.toContain("receiver");
  expect(summary).toMatchObject({ lost: 1, initial_window: undefined });
});

it("gives no window for one direction alone", () => {
  const damage = (packets) => packets.filter(({ segment }) => segment.srcPort === 80);
  const { summary } = play("0 send 1-3 => cwnd=- state=- rtt=-\n100 ack 2\n500 send 2 => retransmission=unknown", {
    damage,
  });
  expect(warningsOf(summary)).toEqual(["one_direction"]);
  expect(summary).toMatchObject({ retransmissions: 1, flavor: "unknown", limited_by: undefined, max_cwnd: undefined });
});

it("counts duplicate ACKs whose SACK blocks the snap length cut off, though their window grows", () => {
  const cut = ({ segment }, i) => ({
    sackCount: 0,
    optionsLength: segment.sackCount > 0 ? 24 : 12,
    quirks: OPTIONS_CUT,
    window: segment.window + i,
  });
  const damage = (packets) =>
    packets.map((packet, i) => (i < 3 ? packet : { ...packet, ...altered(packet, cut(packet, i)) }));
  const { summary } = play(TRANSFER.split("\n").slice(0, 12).join("\n"), { stack: LINUX, damage });
  expect(warningsOf(summary)).toEqual(["options_cut"]);
});

describe("segments that are not data", () => {
  const withProbe = (script, fields) => {
    const packets = capture(script);
    return analyze([...packets, { time: 9, segment: headers(true, fields) }]);
  };

  it.each([0, 1])("a keep-alive of %i bytes", (length) => {
    const { summary, annotations } = withProbe("0 send 1\n100 ack 2", { seq: 1000, length });
    expect(annotations.at(-1)).toMatchObject({ event: "keep_alive", retransmission: undefined });
    expect(summary).toMatchObject({ data_segments: 1, retransmissions: 0 });
  });

  it.each([
    [1001, 1],
    [1000, 0],
  ])("a zero-window probe at %i", (seq, length) => {
    const { summary, annotations } = withProbe("0 send 1\n100 ack 2 window 0", { seq, length });
    expect(annotations.slice(-2).map(({ event }) => event)).toEqual(["zero_window", "window_probe"]);
    expect(summary).toMatchObject({ data_segments: 1, retransmissions: 0 });
  });
});

it("counts Fast Open data in a SYN, and takes the FIN for none", () => {
  const { summary } = analyze([
    { time: 0, segment: headers(true, { seq: 0, flags: SYN, length: 300 }) },
    { time: 0.1, segment: headers(false, { seq: 0, ack: 301, flags: SYN | ACK, window: 9000 }) },
    { time: 0.1, segment: headers(true, { seq: 301, length: 200, flags: ACK | FIN }) },
    { time: 0.2, segment: headers(false, { ack: 502, window: 9000 }) },
  ]);
  expect(summary).toMatchObject({ bytes: 500, data_segments: 2, retransmissions: 0, warnings: [] });
});

it("takes a new SYN on the same ports for a new connection", () => {
  const script = "0 send 1-2\n100 ack 3";
  const again = capture(script, { isn: 777 }).map((packet) => altered(packet, {}, 5));
  again[0].segment.seq = 12345;
  const { senders } = analyze([...capture(script), ...again]);
  expect(senders.map(({ bytes, retransmissions }) => [bytes, retransmissions])).toEqual([
    [2000, 0],
    [2000, 0],
  ]);
});

it("does not take a gap in shared IP IDs, after a pause, for lost segments", () => {
  const damage = (packets) => packets.with(-2, altered(packets.at(-2), { ipId: packets.at(-2).segment.ipId + 3 }));
  const packets = [...capture("0 send 1-6\n0 send 7 bytes 200\n100 ack 7")];
  const last = packets.findLast(({ segment }) => segment.length > 0);
  packets.push(altered(last, { seq: 6201, ipId: last.segment.ipId + 1 }, 2), {
    time: 3.2,
    segment: headers(false, { ack: 6401, window: 9000 }),
  });
  expect(analyze(damage(packets)).summary).toMatchObject({ retransmissions: 0, lost: 0 });
});
