import { describe, expect, it } from "vitest";
import { REASON_NAMES } from "../../src/annotation/annotation.js";
import { analyze } from "../inference/support/analyze.js";
import { dice } from "../inference/support/dice.js";
import { transfer } from "./path.js";
import { repeat, talk } from "./talk.js";

function randomTransfer({ below, pick, chance }, place) {
  const path = {
    writes: Array.from({ length: 1 + below(4) }, () => [pick([0, 0.01, 3]), 1 + below(200)]),
    roundTrip: pick([0.002, 0.05, 0.6]),
    rate: pick([50, 1000, 20_000]),
    queue: pick([4, 50]),
    loss: pick([0, 0, 0.02, 0.15]),
    window: pick([4, 30, 4000]),
    policer: pick([undefined, undefined, { rate: 100, bucket: 30 }]),
    readRate: pick([40, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY]),
    timestamps: chance(0.5),
    seed: below(1000),
  };
  return transfer(path).seenAt(place);
}

function randomTalk({ below, pick }, place) {
  let ms = 0;
  const action = () =>
    pick([`send ${1 + below(5000)}`, `send ${1 + below(80)}`, `ask ${1 + below(900)}`, "ack", "ack window 0"]);
  const line = () => {
    const next = action();
    // The client's frames acknowledge all that was sent, which takes a round trip.
    ms += pick([0, 1, 40, 300, 20_000]) + (next.startsWith("send") ? 0 : 100);
    return `${ms} ${next}`;
  };
  return talk(repeat(2 + below(40), line), { place });
}

/** A late start, an early end, missed frames, or one direction alone. */
function damage(packets, { below, pick, chance }) {
  return pick([
    () => packets,
    () => packets.slice(below(packets.length)),
    () => packets.slice(0, 1 + below(packets.length)),
    () => packets.filter(() => !chance(0.05)),
    () => packets.filter(({ segment }) => segment.srcPort === 80),
  ])();
}

describe.each([
  ["transfers", randomTransfer],
  ["talks", randomTalk],
])("in random %s, however captured and settled", (_, make) => {
  it.each([1, 2, 3])("the seconds add up to the life of the connection (seed %i)", (seed) => {
    const random = dice(seed);
    let checked = 0;
    for (let round = 0; round < 30; round++) {
      const packets = damage(make(random, random.pick(["sender", "middle", "receiver"])), random);
      const life = packets.at(-1)?.time - packets[0]?.time;
      for (const { reasons, finding } of analyze(packets, { settleEvery: random.pick([0, 7, 60]) }).senders) {
        const total = (key) => reasons.reduce((sum, each) => sum + each[key], 0);
        expect(total("seconds"), `round ${round}`).toBeCloseTo(life, 4);
        if (reasons.some(({ reason }) => reason !== "idle")) expect(total("share")).toBeCloseTo(1, 1);
        expect(reasons).toEqual(reasons.toSorted((a, b) => b.seconds - a.seconds));
        expect(new Set(reasons.map(({ reason }) => reason)).size).toBe(reasons.length);
        for (const { reason, seconds, first_frame: frame, text } of reasons) {
          expect(REASON_NAMES).toContain(reason);
          expect(seconds).toBeGreaterThan(0);
          expect(packets[frame - 1], `first frame of ${reason}`).toBeDefined();
          expect(`${text} ${finding}`).not.toMatch(/NaN|undefined|Infinity|-\d| {2}/);
        }
        checked++;
      }
    }
    expect(checked).toBeGreaterThan(20);
  });
});
