import { describe, expect, it } from "vitest";
import { ABSENT, ACK, FIN, PSH, SYN } from "../../src/decode/segment.js";
import { LINUX } from "../inference/support/analyze.js";
import { capture } from "../inference/support/script.js";
import { altered, client, server, traced, warningsOf } from "./support.js";

/** Captured at the server, on a path of 40 ms. */
const HANDSHAKE = [
  client(0, { seq: 0, ack: 0, flags: SYN, mss: 1460, sackPermitted: true }),
  server(0.02, { seq: 0, flags: SYN | ACK, mss: 1460, sackPermitted: true }),
  client(40),
];
const burst = (ms, from, count, length, fields = {}) =>
  Array.from({ length: count }, (_, i) => server(ms + i / 100, { seq: from + i * length, length, ...fields }));
const resends = ({ sends }) => sends.filter(({ isNew }) => !isNew);

describe("a segment size that falls", () => {
  const first = [...HANDSHAKE, ...burst(41, 1, 4, 1460)];

  it("explains the resends that follow within a round trip", () => {
    const result = traced([...first, ...burst(60, 1, 4, 1360), client(100, { ack: 5441 })]);
    expect(resends(result).map(({ resized }) => resized)).toEqual([true, true, true, true]);
    expect(result.summary.mss).toBe(1360);
  });

  it("does not explain those that a timer sent", () => {
    const result = traced([...first, ...burst(300, 1, 1, 1460), ...burst(800, 1, 2, 1024)]);
    expect(resends(result).map(({ resized }) => resized)).toEqual([false, false, false]);
  });

  it("does not explain a loss that later full segments overtook, nor make its resends needless", () => {
    const result = traced([
      ...HANDSHAKE,
      ...burst(41, 1, 6, 1460),
      client(81, { sack: [2921, 8761] }),
      ...burst(81.1, 1, 2, 1448),
      server(81.2, { seq: 2897, length: 24 }),
      client(121, { ack: 8761 }),
    ]);
    expect(resends(result).map(({ resized, needless }) => resized || needless)).toEqual([false, false, false]);
  });

  it.each([
    ["the IP IDs", [10, 10, 10, 10, 10], true],
    ["their common divisor", [10, 7, 4, 9, 5], false],
  ])("is read from offloaded frames by %s", (_, counts, hasIds) => {
    let sent = 0;
    const frames = counts.map((count, i) => {
      sent += count;
      const before = sent - count;
      return server(41 + i, { seq: 1 + 1228 * before, length: 1228 * count, ipId: hasIds ? before : ABSENT });
    });
    expect(traced([...HANDSHAKE, ...frames]).summary.mss).toBe(1228);
  });
});

it.each([8949, 8960, 9164, 4418])("finds jumbo segments of %i bytes without a handshake", (length) => {
  expect(traced([...burst(0, 1, 8, length), client(40, { ack: 1 + 8 * length })]).summary.mss).toBe(length);
});

it("takes equal offloaded frames for no jumbo segments", () => {
  expect(traced(burst(0, 1, 8, 6 * 1448)).summary).toMatchObject({ mss: 1448, data_segments: 48 });
});

it("learns from a FIN that the last segment was lost", () => {
  const { summary } = traced([
    HANDSHAKE[0],
    altered(HANDSHAKE[1], {}, 0.039),
    HANDSHAKE[2],
    ...burst(80, 1, 2, 1460),
    server(80.1, { seq: 4381, flags: ACK | FIN }),
    client(80.2, { ack: 2921, sack: [4381, 4382] }),
    server(140, { seq: 2921, length: 1460, flags: ACK | PSH }),
    client(140.1, { ack: 4382 }),
  ]);
  expect(summary).toMatchObject({ data_segments: 4, retransmissions: 1, lost: 1 });
});

describe("a jump in the IP IDs while a segment is late", () => {
  const script = "0 send 1-10\n100 ack 11\n100 send 11-20\n200 ack 11 sack 12\n200 send 21\n201 ack 21\n300 ack 22";
  const jumping = (jump, options) =>
    capture(script, options).map((packet) =>
      packet.segment.seq === 20_001 ? altered(packet, { ipId: packet.segment.ipId + jump }) : packet,
    );

  it.each([
    ["larger than all that is out", 300, { stack: LINUX, place: "receiver" }],
    ["from Windows", 2, { stack: { ...LINUX, ttl: 128 }, place: "receiver" }],
    ["at a sender that may share its counter", 2, { stack: { ...LINUX, scale: 2 }, place: "sender" }],
  ])("is no loss if it is %s", (_, jump, options) => {
    expect(traced(jumping(jump, options)).sends).toHaveLength(21);
  });
});

it("finds a flight that vanished in a silence far shorter than 200 ms", () => {
  const packets = capture("0 send 1-10\n100 ack 11\n100 send 11-12 lost\n500 send 11\n600 ack 12\n600 send 12", {
    stack: { ...LINUX, timestamps: false },
    place: "receiver",
  }).map((packet) => ({ ...packet, time: packet.time / 20 }));
  expect(resends(traced(packets)).map(({ start }) => start)).toEqual([10_000, 11_000]);
});

it("counts only the gaps of a server whose IP IDs jump by hundreds across its pauses", () => {
  const data = (ms, n, ipId) => server(ms, { seq: 1 + 1400 * n, length: 1400, ipId, ttl: 47 });
  const { summary } = traced([
    ...[0, 1, 2, 3, 4, 5].map((n) => data(n / 10, n, 100 + n)),
    client(1, { ack: 8401 }),
    data(760, 7, 107),
    client(761, { ack: 8401 }),
    data(1250, 6, 900),
    client(1251, { ack: 11_201 }),
  ]);
  expect(summary).toMatchObject({ data_segments: 9, retransmissions: 1, lost: 1 });
});

it("takes no resend for a late original where the IP IDs start from 0 in each burst", () => {
  const script =
    "0 send 1-40\n100 ack 41\n100 send 41 lost\n100 send 42-50\n200 ack 41 sack 42-50\n200 send 41\n300 ack 51";
  const packets = capture(script, { stack: { ...LINUX, timestamps: false }, place: "receiver" }).map((packet) =>
    altered(packet, { ipId: Math.floor(packet.segment.seq / 1000) % 20 }),
  );
  expect(traced(packets).summary).toMatchObject({ retransmissions: 1, reordered: 0 });
});

it("completes the offloaded frames of which FreeBSD's own capture shows only the first segment", () => {
  const script = "0 send 1-10\n100 ack 3\n100 send 11-14\n101 ack 11\n101 send 15-30\n200 ack 15\n201 ack 31";
  const firsts = [1, 10_001, 14_001];
  const packets = capture(script, { stack: { ...LINUX, ids: "zero" } });
  const { summary, annotations } = traced(
    packets.filter(({ segment }) => !segment.length || firsts.includes(segment.seq)),
  );
  expect([summary.data_segments, warningsOf(summary)]).toEqual([30, ["offload"]]);
  expect([3, 5, 7].map((i) => annotations[i].inFlight)).toEqual([10, 12, 20]);
});
