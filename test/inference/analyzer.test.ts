import { expect, it } from "vitest";
import { ACK, ECE, FIN, RST, SYN } from "../../src/decode/segment.js";
import { Analyzer, MAX_OPEN_CONNECTIONS } from "../../src/inference/scheduling/analyzer.js";
import { valuesOf } from "../support/annotation.js";
import { analyze, headers, LINUX } from "./support/analyze.js";
import { dice } from "./support/dice.js";
import { capture } from "./support/script.js";
import { simulate } from "./support/simulator.js";

const { packets } = simulate({ segments: 600, service: 0.001 }).at("middle");

it("gives nearly the same answers with a few round trips of hindsight as with all of it", () => {
  const whole = analyze(packets);
  const streamed = analyze(packets, { settleEvery: 100 });
  const same = whole.annotations.filter(({ cwnd }, i) => cwnd === streamed.annotations[i].cwnd);
  expect(same.length / packets.length).toBeGreaterThan(0.97);
  expect(streamed.summary).toMatchObject({ lost: whole.summary.lost, flavor: whole.summary.flavor });
});

it("never changes an annotation once it is settled", () => {
  const analyzer = new Analyzer({ annotate: true });
  const rows = [];
  const settled = [];
  const read = (row) => valuesOf(analyzer.annotation(row));
  packets.forEach(({ segment, time }, i) => {
    rows.push(analyzer.add(segment, i + 1, time));
    if (i % 50 !== 49) return;
    analyzer.settle(i - 9);
    settled.push(...rows.slice(settled.length, i - 9).map(read));
  });
  analyzer.finish();
  expect(rows.slice(0, settled.length).map(read)).toMatchObject(
    settled.map(({ cwnd, state, rtt }) => ({ cwnd, state, rtt })),
  );
  expect(settled.slice(4).every(({ cwnd }) => cwnd > 0)).toBe(true);
});

it("describes each direction's sender when both carry data", () => {
  const { annotations, senders } = analyze([
    ...capture("0 send 1-2\n100 ack 3", { stack: { ...LINUX, timestamps: false } }),
    { time: 1.2, segment: headers(false, { ack: 2001, length: 400, window: 8000 }) },
    { time: 1.2001, segment: headers(true, { seq: 2001, ack: 401, window: 8000 }) },
  ]);
  expect(annotations.slice(-3).map(({ sender }) => sender.srcPort)).toEqual([80, 40_000, 40_000]);
  expect(senders.map(({ bytes, capture_point }) => [bytes, capture_point])).toEqual([
    [400, "receiver"],
    [2000, "sender"],
  ]);
});

it("closes the quietest connections at the limit, and still reports every sender", () => {
  let senders = 0;
  const analyzer = new Analyzer({ annotate: false, onSender: () => senders++ });
  const segment = headers(true, {});
  for (let i = 1; i <= MAX_OPEN_CONNECTIONS + 1; i++) {
    segment.src[0] = i + 2;
    segment.length = i % 100 === 0 ? 10 : 0;
    analyzer.add(segment, i, i / 1000);
  }
  expect(analyzer.evicted).toBe(MAX_OPEN_CONNECTIONS / 4);
  analyzer.finish();
  expect(senders).toBe(Math.floor(MAX_OPEN_CONNECTIONS / 100));
});

it.each(Array.from({ length: 60 }, (_, seed) => seed))(
  "gives only sane values for a mangled flow (seed %i)",
  (seed) => {
    const random = dice(seed);
    const wild = (usual) =>
      random.pick([usual + 1000 * (random.below(40) - 20), usual + random.below(3000), random.below(2 ** 32)]) | 0;
    const timestamps = random.chance(0.5);
    const share = random.pick([0.01, 0.1, 0.6]);
    const mangled = packets.slice(random.pick([0, 0, 1, 2, 50]), 500).flatMap(({ segment, time }) => {
      if (random.chance(share / 2)) return [];
      const { seq, ack, length, flags, ipId, window } = segment;
      const fields = {
        seq,
        ack,
        length,
        flags,
        ipId,
        window,
        hasTimestamps: timestamps,
        tsVal: (time * 1000) | 0,
        tsEcr: (time * 1000 - 40) | 0,
      };
      if (random.chance(share)) {
        const changes = {
          seq: wild(seq),
          ack: wild(ack),
          length: random.pick([0, 1, 17, 65_000, 500_000]),
          flags: random.pick([SYN, SYN | ACK, FIN | ACK, RST, ACK | ECE, 0]),
          ipId: random.below(65_536),
          window: random.pick([0, 1, 65_535]),
          tsVal: wild(fields.tsVal),
          tsEcr: wild(fields.tsEcr),
          sack: Array.from({ length: 2 * random.below(5) }, () => wild(ack)),
        };
        const name = random.pick(Object.keys(changes));
        fields[name] = changes[name];
      }
      return [
        {
          time: random.chance(share / 10) ? time + random.pick([-5, 100]) : time,
          segment: headers(segment.srcPort === 80, fields),
        },
      ];
    });

    const { annotations, senders } = analyze(mangled, { settleEvery: random.pick([0, 1, 7, 40]) });
    const insane = (value) => typeof value === "number" && !(value >= 0 && Number.isFinite(value));
    const faults = (object) =>
      Object.entries(object).flatMap(([key, value]) =>
        value && typeof value === "object"
          ? faults(value)
          : insane(value) && key !== "offset"
            ? [`${key}=${value}`]
            : [],
      );
    expect([...annotations, ...senders].flatMap(faults)).toEqual([]);
    expect(annotations.filter(({ cwnd, trigger }) => cwnd < 1 || trigger > mangled.length)).toEqual([]);
  },
);
