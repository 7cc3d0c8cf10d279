import { describe, expect, it } from "vitest";
import { ACK, AE, CWR, ECE, PSH, SYN } from "../../src/decode/segment.js";
import { client, server, stamps, traced } from "./support.js";

const syn = (ms, fields = {}) => client(ms, { seq: 0, ack: 0, flags: SYN, mss: 1000, ...fields });
const synAck = (ms, fields = {}) => server(ms, { seq: 0, flags: SYN | ACK, mss: 1000, ...fields });
const request = (ms, fields = {}) => client(ms, { length: 200, flags: ACK | PSH, ...fields });
const reply = (ms, fields = {}) => server(ms, { ack: 201, length: 900, flags: ACK | PSH, ...fields });

/** In whole milliseconds. */
function delays(packets) {
  const { upstream, upstreamMeasured, handshakeRoundTrip } = traced(packets).trace;
  return [Math.round(upstream * 1000), upstreamMeasured, Math.round(handshakeRoundTrip * 1000)];
}

describe("a server 40 ms from the capture", () => {
  it("is timed by the handshake, however long it thinks", () => {
    expect(delays([syn(0), synAck(40), client(40.1), request(41), reply(3000)])).toEqual([40, true, 40]);
  });

  it("is timed by its ACK of the request when a SYN proxy answers for it", () => {
    const after = [client(1.1), request(42), server(82, { ack: 201, ttl: 52 }), reply(90, { ttl: 52 })];
    expect(delays([syn(0), synAck(1, { ttl: 63 }), ...after])).toEqual([40, false, Number.NaN]);
    expect(delays([syn(0), synAck(1, { ttl: 52, window: 0 }), ...after])).toEqual([40, false, Number.NaN]);
  });

  it("is not placed by a SYN proxy and its own thinking", () => {
    const packets = [syn(0), synAck(1, { ttl: 255 }), client(1.1), request(2), reply(500, { ttl: 52 })];
    expect(delays(packets)).toEqual([Number.NaN, false, Number.NaN]);
  });

  it("keeps its handshake behind a balancer one hop away", () => {
    const packets = [syn(0), synAck(40, { ttl: 53 }), client(40.1), request(41), reply(500, { ttl: 52 })];
    expect(delays(packets)).toEqual([40, true, 40]);
  });

  it("is not timed by a SYN-ACK that may answer either of two SYNs", () => {
    const handshake = [syn(0), syn(1030), synAck(1048), client(1048.1), synAck(1070), client(1070.1)];
    expect(delays([...handshake, server(1089, { length: 1000 })])).toEqual([41, false, Number.NaN]);
    expect(delays([...handshake, server(4000, { length: 1000 })])).toEqual([Number.NaN, false, Number.NaN]);
  });

  it("has seen only the first of two ACKs of its SYN-ACK when it sends", () => {
    const handshake = [syn(0), syn(1030), synAck(1048), client(1048.1), synAck(1070), client(1070.1)];
    const { summary } = traced([...handshake, server(1089, { length: 1000 }), client(1089.1, { ack: 1001 })]);
    expect(summary.rtt.min).toBeCloseTo(0.041, 3);
  });

  it("is timed by a resent SYN whose timestamp comes back", () => {
    const handshake = [syn(0, stamps(5, 0)), syn(1000, stamps(1005, 0)), synAck(1040, stamps(7, 1005)), client(1040.1)];
    expect(delays([...handshake, request(1041), reply(2000)])).toEqual([40, true, 40]);
  });

  it("is not timed by a SYN-ACK that its timer resent", () => {
    expect(
      delays([syn(0), synAck(1040), client(1040.1), request(1041), server(1081, { ack: 201 }), reply(1500)]),
    ).toEqual([40, false, Number.NaN]);
  });

  it("is measured without a handshake by its ACK of two full segments", () => {
    const upload = [client(0, { length: 1000 }), client(0.1, { seq: 1001, length: 1000 }), server(40, { ack: 2001 })];
    const download = [1, 1001, 2001].map((seq) => server(700, { seq, ack: 2001, length: 1000 }));
    expect(delays([...upload, ...download])).toEqual([40, true, Number.NaN]);
  });

  it("has seen only the SYN when it answers a Fast Open request", () => {
    const packets = [syn(0, { length: 200 }), synAck(40, { ack: 201 }), client(40.1, { seq: 201 }), reply(40.4)];
    expect(delays(packets)).toEqual([40, true, 40]);
    expect(traced(packets).acks[0]).toMatchObject({ frame: 1, time: 0 });
  });
});

describe("a sender without timestamps that fills a small receive window", () => {
  /** Each ACK makes room for two segments, which pass `away` ms later. The next ACK follows them by 1 ms. */
  const rounds = (away) =>
    [0, 1, 2, 3, 4, 5].flatMap((n) => [
      server(100 + (away + 1.017) * n, { seq: 1 + 2000 * n, length: 1000 }),
      server(100.012 + (away + 1.017) * n, { seq: 1001 + 2000 * n, length: 1000 }),
      client(101.017 + (away + 1.017) * n, { ack: 2001 + 2000 * n, window: 2000 }),
    ]);
  const handshake = [syn(0, { window: 2000 }), synAck(50), client(50.1, { window: 2000 })];

  it("is as near as its data shows, however slowly it answered the handshake", () => {
    expect(delays([...handshake, ...rounds(3)]).slice(0, 2)).toEqual([3, false]);
    expect(traced([...handshake, ...rounds(3)]).summary.rtt.median).toBeCloseTo(0.004, 3);
  });

  it("is not brought nearer by one answer to an ACK that the capture missed", () => {
    const packets = rounds(50);
    packets.splice(8, 1, client(252, { ack: 6001, window: 2000 }));
    expect(delays([...handshake, ...packets]).slice(0, 2)).toEqual([50, true]);
  });
});

it("takes no answer of the application for the path's delay", () => {
  const packets = [0, 1, 2].flatMap((n) => [
    request(100 * n, { seq: 1 + 200 * n, ack: 1 + 900 * n, ...stamps(100 * n, 100 * n - 70) }),
    reply(100 * n + 30, { seq: 1 + 900 * n, ack: 201 + 200 * n, ...stamps(100 * n + 30, 100 * n) }),
    client(100 * n + 32, { seq: 201 + 200 * n, ack: 901 + 900 * n, ...stamps(100 * n + 32, 100 * n + 30) }),
  ]);
  const { trace } = traced(packets);
  expect(trace.upstream).toBeNaN();
  expect(trace.downstream).toBeCloseTo(0.002, 6);
});

it("counts each end's SYNs, and dates the first", () => {
  const { trace } = traced([syn(5), syn(1005), syn(3005), synAck(3045), client(3046), request(3047), reply(3100)]);
  expect([trace.own.syns, trace.peer.syns]).toEqual([1, 3]);
  expect(trace.firstSyn).toMatchObject({ frame: 1, time: 0.005 });
});

it.each([
  [
    "agreed in the handshake",
    [syn(0, { flags: SYN | AE | CWR | ECE }), synAck(1, { flags: SYN | ACK | CWR })],
    0,
    true,
  ],
  ["refused for RFC 3168", [syn(0, { flags: SYN | AE | CWR | ECE }), synAck(1, { flags: SYN | ACK | ECE })], 0, false],
  ["shown by AE alone", [], AE | ECE, true],
  ["not shown by ECE alone", [], ECE, false],
])("knows Accurate ECN: %s", (_, handshake, flags, accurate) => {
  const packets = [...handshake, server(5, { length: 1000 }), client(9, { ack: 1001, flags: ACK | flags })];
  expect(traced(packets).trace.accurateEcn).toBe(accurate);
});
