import { describe, expect, it } from "vitest";
import { ACK, PSH, SYN } from "../../src/decode/segment.js";
import { analyze, LINUX } from "../inference/support/analyze.js";
import { dice } from "../inference/support/dice.js";
import { capture } from "../inference/support/script.js";
import { simulate } from "../inference/support/simulator.js";
import { altered, client, server, stamps, warningsOf } from "./support.js";

const OPTIONS = { mss: 1000, sackPermitted: true, windowScale: 7 };
const byTime = (packets) => packets.toSorted((a, b) => a.time - b.time);
const milliseconds = (seconds) => seconds && Math.round(seconds * 1000);

/**
 * Requests and replies, captured `toServer` and `toClient` ms of round trip from the two ends. The server thinks for each
 * of `thoughts` in turn, and `acksAfter` so many ms if it has not answered by then.
 */
function dialogue({ toServer, toClient, thoughts, timestamps = true, acksAfter = 1e9, hops = [0, 0] }) {
  const stamp = (sent, echoed) => (timestamps ? stamps(1000 + Math.floor(sent), 1000 + Math.floor(echoed)) : {});
  let [fromServer, fromClient] = [0, 0];
  const say = (ms, fields) => {
    fromServer = ms - toServer / 2;
    return server(ms, { ttl: 64 - hops[0], ...stamp(fromServer, fromClient), ...fields });
  };
  const ask = (ms, fields) => {
    fromClient = ms - toClient / 2;
    return client(ms, { ttl: 64 - hops[1], ...stamp(fromClient, fromServer), ...fields });
  };
  const packets = [
    ask(0, { seq: 0, ack: 0, flags: SYN, ...OPTIONS }),
    say(toServer, { seq: 0, flags: SYN | ACK, ...OPTIONS }),
    ask(toServer + toClient),
  ];
  let now = toServer + toClient;
  thoughts.forEach((thought, n) => {
    const [seq, ack] = [1 + 900 * n, 201 + 200 * n];
    now += 70;
    packets.push(ask(now, { seq: ack - 200, ack: seq, length: 200, flags: ACK | PSH }));
    if (acksAfter < thought) packets.push(say(now + toServer + acksAfter, { seq, ack }));
    now += toServer + thought;
    packets.push(say(now, { seq, ack, length: 900, flags: ACK | PSH }));
    now += toClient;
    packets.push(ask(now, { seq: ack, ack: seq + 900 }));
  });
  return packets;
}

describe.each([true, false])("a server's thinking time is never its round trip (timestamps: %s)", (timestamps) => {
  const thoughts = [30, 55, 31, 120, 30, 48, 33, 90];
  const atServer = { toServer: 0.02, toClient: 2, thoughts, timestamps };

  it("at the client", () => {
    const { summary } = analyze(dialogue({ toServer: 40, toClient: 0.02, thoughts, timestamps, hops: [9, 0] }));
    expect(summary.capture_point).toBe("receiver");
    expect(summary.rtt.min).toBeGreaterThan(0.039);
    expect(summary.rtt.p95).toBeLessThan(0.042);
  });

  it("on a pooled connection, where the TTLs put the capture at the server", () => {
    const { summary } = analyze(dialogue({ ...atServer, hops: [0, 3] }).slice(3));
    expect([summary.capture_point, milliseconds(summary.rtt.median)]).toEqual(["sender", 2]);
  });

  it("on a pooled connection, where nothing tells thought from distance", () => {
    const { summary } = analyze(dialogue(atServer).slice(3));
    expect(summary).toMatchObject({ capture_point: "unknown", rtt: undefined });
    expect(warningsOf(summary)).toContain("position_unknown");
  });

  it("nor is the delay of its ACK", () => {
    const { summary } = analyze(dialogue({ ...atServer, thoughts: [300, 500, 400], acksAfter: 40 }).slice(3));
    expect(summary).toMatchObject({ capture_point: "unknown", rtt: undefined });
  });

  it("though a quicker ACK of a request times the path", () => {
    const packets = dialogue({ toServer: 20, toClient: 0.02, thoughts, timestamps, acksAfter: 0, hops: [9, 0] });
    const { summary } = analyze(packets.slice(3));
    expect(summary).toMatchObject({ capture_point: "receiver", rtt: { median: expect.closeTo(0.02, 2) } });
  });
});

it.each([1, 2, 3, 4])("gives no round trip below the path's for writes that ignore the ACKs (seed %i)", (seed) => {
  const random = dice(seed);
  const packets = dialogue({ toServer: 11, toClient: 0.05, thoughts: [], timestamps: false, hops: [10, 0] });
  for (let [ms, seq] = [25, 1]; ms < 400; ms += 0.5 + random.below(60) / 10) {
    for (let left = 1 + random.below(12); left > 0; left--, ms += 0.1) {
      packets.push(server(ms, { seq, length: 1000, ttl: 54, flags: left === 1 ? ACK | PSH : ACK }));
      seq += 1000;
      packets.push(client(ms + 0.05, { ack: seq }));
    }
  }
  expect(analyze(packets).summary.rtt.min).toBeGreaterThan(0.008);
});

/** Flights of 10, 20 and 40 segments from a server 40 ms away, each acknowledged at once. */
function download(ms, ack, fields = {}) {
  let seq = 1;
  return [10, 20, 40].flatMap((count, round) =>
    Array.from({ length: count }, (_, i) => {
      const at = ms + 40.05 * round + (i >> round) / 10 + (i % 2 ** round) / 200;
      seq += 1000;
      return [
        server(at, { seq: seq - 1000, ack, length: 1000, ttl: 52, ...fields }),
        client(at + 0.002, { seq: ack, ack: seq }),
      ];
    }).flat(),
  );
}

it.each([
  [
    "with Fast Open",
    [
      client(0, { seq: 0, ack: 0, flags: SYN, length: 300, window: 64_000, ...OPTIONS }),
      server(40, { seq: 0, ack: 301, flags: SYN | ACK, ttl: 52, ...OPTIONS }),
      client(40.02, { seq: 301 }),
      ...download(40.4, 301),
    ],
  ],
  [
    "behind a SYN proxy",
    [
      client(0, { seq: 0, ack: 0, flags: SYN, ...OPTIONS }),
      server(1, { seq: 0, flags: SYN | ACK, ttl: 63, ...OPTIONS }),
      client(1.02),
      client(42, { length: 200, flags: ACK | PSH }),
      server(82, { ack: 201, ttl: 52 }),
      ...download(83, 201),
    ],
  ],
])("finds the round trip and the initial window of a download %s", (_, packets) => {
  const { summary } = analyze(packets);
  expect(summary).toMatchObject({ capture_point: "receiver", initial_window: 10, warnings: [] });
  expect(summary.rtt.min).toBeGreaterThan(0.039);
  expect(summary.rtt.median).toBeLessThan(0.043);
});

it("times the way to a sender without a handshake by the data that flows towards it", () => {
  const packets = Array.from({ length: 100 }, (_, n) => {
    const [sent, acked] = [1 + 2000 * n, 1 + 2000 * Math.max(0, n - 7)];
    return [
      server(5 * n, { seq: sent, ack: acked, length: 2000, ttl: 52 }),
      client(5 * n + 0.05, { seq: sent, ack: sent + 2000, length: 2000 }),
    ];
  }).flatMap(([down, up]) =>
    [down, up].flatMap((p) => [0, 1].map((i) => altered(p, { seq: p.segment.seq + 1000 * i, length: 1000 }, i * 1e-5))),
  );
  const { senders } = analyze(packets);
  expect(senders.map(({ capture_point, rtt }) => [capture_point, milliseconds(rtt.min)])).toEqual([
    ["receiver", 40],
    ["sender", 40],
  ]);
});

describe("a capture that starts late", () => {
  const routed = (packets) => packets.map((p) => altered(p, { ttl: p.segment.length > 0 ? 60 : 64 }));

  it("is not put at the sender because steady ACKs happen to pass just before data", () => {
    const packets = Array.from({ length: 200 }, (_, n) => [
      client(4 * n, { ack: 1 + 1000 * n }),
      server(4 * n + 0.2, { seq: 5001 + 1000 * n, length: 1000, ttl: 60 }),
    ]).flat();
    expect(analyze(packets).summary).toMatchObject({ capture_point: "unknown", rtt: undefined });
  });

  it("is not put at the receiver by a queue that never drains", () => {
    const { packets } = simulate({
      queue: 300,
      service: 0.02,
      segments: 900,
      drop: (n, again) => n === 500 && !again,
    }).at("middle");
    expect(analyze(routed(packets.slice(600))).summary.capture_point).toBe("middle");
  });
});

it("sees the whole flight of a sender whose own shaper queues its data before the capture", () => {
  const rounds = Array.from({ length: 100 }, (_, i) => `${100 + 5 * i} ack ${2 + i}\n${100 + 5 * i} send ${21 + i}`);
  const first = Array.from({ length: 20 }, (_, i) => `${5 * i} send ${1 + i}`);
  const packets = capture([...first, ...rounds].join("\n"), { stack: LINUX });
  const { summary, annotations } = analyze(
    byTime(packets.map((p, i) => (i > 3 && p.segment.length > 0 ? altered(p, {}, 0.04) : p))),
  );
  expect([summary.pairing, annotations.at(-1).inFlight, milliseconds(summary.rtt.median)]).toEqual([
    "timestamps",
    20,
    100,
  ]);
});
