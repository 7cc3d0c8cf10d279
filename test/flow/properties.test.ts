import { describe, expect, it } from "vitest";
import { loadCorpus } from "../accuracy/corpus.js";
import { SAMPLES } from "../accuracy/score.js";
import { analyze } from "../inference/support/analyze.js";
import { dice } from "../inference/support/dice.js";
import * as damage from "./damage.js";
import { packetsOf, warningsOf } from "./support.js";

const SEEDS = [1, 2, 3, 4];
/** Long enough for several losses, and short enough to analyse hundreds of times. */
const TRANSFERS = [
  "linux-reno-random",
  "linux-cubic-nots-random",
  "linux-bbr-ipv6",
  "linux-cubic-tails",
  "ns2-newreno-ftp",
];
const PLACES = ["sender", "middle", "receiver"];

const loaded = new Map();
function sample(transfer, place) {
  const name = `${transfer}/${place}`;
  if (!loaded.has(name)) {
    const [known] = loadCorpus(SAMPLES, name);
    const packets = packetsOf(known.pcap);
    for (const truth of known.truth) packets[truth.frame - 1].truth = truth;
    loaded.set(name, { name, known: known.case, packets, clean: sendersIn(packets, known.case)[0] });
  }
  return loaded.get(name);
}

function sendersIn(packets, { sender_port }, options = {}) {
  return analyze(packets, options).senders.filter(({ src_port }) => src_port === sender_port);
}

const counts = ({ bytes, data_segments, retransmissions, lost, timeouts }) => ({
  bytes,
  data_segments,
  retransmissions,
  lost,
  timeouts,
});

function expectClean(summary, { clean, name }) {
  expect(counts(summary), name).toEqual(counts(clean));
  expect(
    summary.reasons.every(({ seconds }) => Number.isFinite(seconds)),
    name,
  ).toBe(true);
  expect(summary.rtt.median / clean.rtt.median, name).toBeCloseTo(1, 1);
}

/** The receiver's capture of a transfer on the sender's clock, to within the asymmetry of the path. */
function receiverBeside(sender, transfer) {
  const { packets } = sample(transfer, "receiver");
  const offset = (sender[0].time + sender[1].time - packets[0].time - packets[1].time) / 2;
  return packets.map((packet) => ({ ...packet, time: packet.time + offset }));
}

const shift = (random) => 2 ** 24 + random.below(2 ** 32 - 2 ** 25);

describe.each(SEEDS)("a fault that can be mended is named, and gives the clean answer (seed %i)", (seed) => {
  it.each([
    ["the data lags", "misordered", ["receiver"], (p, random) => damage.lag(p, random.pick([5e-4, 5e-3, 0.03]))],
    ["the ACKs lag", "misordered", ["sender"], (p, random) => damage.lag(p, -random.pick([5e-4, 5e-3, 0.03]))],
    [
      "ACKs are early",
      "misordered",
      ["receiver"],
      (p, random) => damage.earlyAcks(p, random.pick([0.05, 0.7]), random),
    ],
    ["two queues", "misordered", PLACES, (p, random) => damage.twoQueues(p, random.pick([0.02, 0.5]))],
    ["a SYN is late", "misordered", PLACES, (p, random) => damage.storedLate(p, random.below(2), 5 + random.below(50))],
    [
      "both sides of a firewall",
      "duplicates",
      PLACES,
      (p, random) => damage.bothSidesOfBox(p, shift(random), random.pick([0, shift(random)]), random.chance(0.5)),
    ],
    [
      "both ends' captures",
      "several_points",
      ["sender"],
      (p, random, transfer) => damage.merged(p, receiverBeside(p, transfer), random.pick([0, 0.004, -0.3, 2])),
    ],
  ])("%s", (title, warning, places, spoil) => {
    const random = dice(100 * seed + title.length);
    const transfer = random.pick(TRANSFERS);
    const chosen = sample(transfer, random.pick(places));
    const senders = sendersIn(spoil(chosen.packets, random, transfer), chosen.known);
    expect(senders, chosen.name).toHaveLength(1);
    expectClean(senders[0], chosen);
    expect(warningsOf(senders[0]), chosen.name).toContain(warning);
  });

  it("offloaded frames, and then their segments", () => {
    const random = dice(seed);
    const chosen = sample("linux-reno-random", "offload");
    const packets = damage.resegmented(chosen.packets, chosen.known.mss, random.pick([1e-5, 4e-4]), seed % 2 === 0);
    const [summary] = sendersIn(packets, chosen.known);
    expectClean(summary, chosen);
    expect(warningsOf(summary)).toEqual(["duplicates", "offload"]);
  });

  it("two captures from one LAN, whose headers are alike", () => {
    const transfer = TRANSFERS[seed % 3];
    const chosen = sample(transfer, "sender");
    const packets = damage.merged(chosen.packets, receiverBeside(chosen.packets, transfer), seed % 2 ? 0 : 0.3, true);
    expectClean(sendersIn(packets, chosen.known)[0], chosen);
  });
});

describe.each(SEEDS)("connections with the same addresses and ports are told apart (seed %i)", (seed) => {
  const random = dice(seed);
  const chosen = sample(random.pick(TRANSFERS), random.pick(PLACES));

  it.each([shift(random), 0])("in two VLANs, with sequence numbers %i apart", (by) => {
    const senders = sendersIn(damage.secondTenant(chosen.packets, by, 0.3), chosen.known);
    expect(senders).toHaveLength(2);
    for (const summary of senders) expectClean(summary, chosen);
    expect(senders.flatMap(warningsOf)).toEqual([]);
  });

  it("one after the other, without the second handshake", () => {
    const senders = sendersIn(damage.reused(chosen.packets, shift(random)), chosen.known);
    expect(senders.map(({ bytes }) => bytes)).toEqual([chosen.clean.bytes, chosen.clean.bytes]);
  });
});

/** The share of data frames whose window is over a quarter and two segments outside what is claimed of it. */
function misled(packets, annotations) {
  const judged = packets.flatMap(({ truth }, i) =>
    truth && truth.state !== "fast_recovery" ? [[truth, annotations[i]]] : [],
  );
  const wrong = judged.filter(([truth, { cwnd, cwndLow = cwnd, cwndHigh = cwnd, cwndBasis }]) => {
    const miss = Math.max(cwndLow - truth.cwnd, cwndBasis === "lower_bound" ? 0 : truth.cwnd - cwndHigh);
    return miss > Math.max(2, truth.cwnd / 4);
  });
  return wrong.length / judged.length;
}

describe.each(SEEDS)("what cannot be mended is named, and is never a loss or a larger window (seed %i)", (seed) => {
  it.each([
    ["a pause", "capture_holes", (p, random) => damage.paused(p, 0.1 + random.below(20) / 100, random.pick([0.5, 1]))],
    ["a few frames", "capture_gaps", (p, random) => damage.thinned(p, random.pick([0.01, 0.04]), random)],
    ["sampling", "capture_sparse", (p, random) => damage.thinned(p, random.pick([0.3, 0.6, 0.9]), random)],
    ["the data", "direction_missing", (p, random) => damage.rerouted(p, true, 0.3, random.pick([0.7, 1]))],
    ["the ACKs", "direction_missing", (p, random) => damage.rerouted(p, false, 0.3, random.pick([0.7, 1]))],
    ["time", "coarse_clock", (p, random) => damage.coarse(p, random.pick([0.01, 1 / 64, 0.1, 1]))],
  ])("%s", (title, warning, spoil) => {
    const random = dice(100 * seed + title.length);
    const { name, packets, known, clean } = sample(random.pick(TRANSFERS.slice(0, 3)), random.pick(PLACES));
    const spoilt = spoil(packets, random);
    const { senders, annotations } = analyze(spoilt);
    expect(senders, name).toHaveLength(1);
    const [summary] = senders;
    expect(warningsOf(summary), name).toContain(warning);
    expect(summary.lost, name).toBeLessThanOrEqual(Math.max(known.lost, clean.lost));
    expect(summary.timeouts, name).toBeLessThanOrEqual(known.timeouts);
    expect(summary.max_cwnd ?? 0, name).toBeLessThanOrEqual(1.5 * clean.max_cwnd);
    expect([clean.flavor, "unknown"], name).toContain(summary.flavor);
    expect(misled(spoilt, annotations), name).toBeLessThan(0.1);
  });
});

it.each(PLACES)("gives no round trip finer than the clock can show, at the %s", (place) => {
  const { packets, clean } = sample("linux-reno-random", place);
  const timed = (tick) => analyze(damage.coarse(packets, tick)).annotations.filter(({ rtt }) => rtt !== undefined);
  const ticked = timed(1 / 64);
  expect(new Set(ticked.map(({ rttBasis }) => rttBasis))).toEqual(new Set(["modelled"]));
  expect(Math.min(...ticked.map(({ rtt }) => rtt))).toBeGreaterThanOrEqual(Math.max(1 / 64, clean.rtt.min - 2 / 64));
  expect(timed(1)).toEqual([]);
});

it.each([25, 100, 1000])(
  "does without TCP timestamps that tick every %i ms, and warns except at the sender",
  (ticks) => {
    const [near, far] = ["sender", "receiver"].map((place) => {
      const chosen = sample("linux-reno-random", place);
      const [summary] = sendersIn(damage.slowTimestamps(chosen.packets, ticks), chosen.known);
      expectClean(summary, chosen);
      return warningsOf(summary);
    });
    expect([near, far]).toEqual([[], ["slow_timestamps"]]);
  },
);

it("gives no clean sample a warning", () => {
  const warned = TRANSFERS.flatMap((transfer) => PLACES.flatMap((place) => sample(transfer, place).clean.warnings));
  expect(warned).toEqual([]);
});

it.each([
  ["lagging data", "receiver", (p) => damage.lag(p, 0.002)],
  ["merged captures", "sender", (p) => damage.merged(p, receiverBeside(p, "linux-reno-random"), 0.01)],
  ["a firewall's two sides", "middle", (p) => damage.bothSidesOfBox(p, 7e8, 9e8)],
])("mends %s while frames are settled as they come", (_, place, spoil) => {
  const chosen = sample("linux-reno-random", place);
  const senders = sendersIn(spoil(chosen.packets), chosen.known, { settleEvery: 150 });
  expect(senders.map(counts)).toEqual([counts(chosen.clean)]);
});
