import { describe, expect, it } from "vitest";
import { ODDITY } from "../../src/inference/evidence/likelihood.js";
import { LINUX } from "./support/analyze.js";
import { dice } from "./support/dice.js";
import { hypothesesIn } from "./support/hypotheses.js";
import { lines } from "./support/opening.js";
import { PLACES, play } from "./support/script.js";
import { covered, FAST_LINK, simulate } from "./support/simulator.js";

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

describe.each(Object.keys(PLACES))("the range of cwnd at the %s", (place) => {
  it.each([1, 2, 3, 4, 5, 6])("is given just where cwnd is modelled, and holds the truth (seed %i)", (seed) => {
    const { pick, chance } = dice(seed);
    const path = { queue: pick([8, 15, 30, 100]), service: pick([0.001, 0.002, 0.004]), drop: () => chance(0.005) };
    const sender = { beta: pick([0.5, 0.7, 0.85]), slope: pick([1, 2]), segments: 600 };
    const { annotations, open } = simulate({ ...path, ...sender }).at(place);
    const isSound = ({ cwndBasis, cwnd, cwndLow, cwndHigh }) =>
      cwndBasis === "modelled"
        ? cwndLow >= 1 && cwndLow <= cwnd && cwnd <= cwndHigh
        : cwndLow === undefined && cwndHigh === undefined;
    expect(annotations.filter((annotation) => !isSound(annotation))).toEqual([]);
    expect(covered(open.filter(({ said }) => said.cwndBasis === "modelled"))).toBeGreaterThan(0.95);
  });

  it("is narrow for a sender whose rules are known, on a path with little queue", () => {
    const drop = (n, resent) => !resent && n % 150 === 149;
    const { open } = simulate({ ...FAST_LINK, segments: 1000, drop }).at(place);
    const widths = open.map(({ said: { cwnd, cwndLow = cwnd, cwndHigh = cwnd } }) => (cwndHigh - cwndLow) / cwnd);
    expect(median(widths)).toBeLessThan(0.5);
    expect(covered(open)).toBeGreaterThan(0.99);
  });
});

describe("the basis of the RTT", () => {
  it.each([
    ["sender", true, "observed"],
    ["sender", false, "observed"],
    ["receiver", true, "observed"],
    ["receiver", false, "modelled"],
  ])("at the %s, with timestamps %s, is %s where ACKs come evenly", (place, timestamps, basis) => {
    const { summary } = play(
      `0 send 1-8
      100 ack 9
      100 send 9-18 => rtt=0.100 rttBasis=${basis}
      200 ack 19
      200 send 19-30
      300 ack 31`,
      { place, stack: { ...LINUX, timestamps } },
    );
    expect(summary.rtt.median).toBeCloseTo(0.1, 3);
  });

  it("is modelled for a segment that gives no sample, and carries the last one on", () => {
    const { summary } = play(
      `0 send 1 => rtt=0.100 rttBasis=observed
      100 ack 2
      100 send 2 lost => rtt=0.100 rttBasis=modelled
      1100 send 2 => rtt=0.100 rttBasis=modelled retransmission=timeout
      1250 ack 3
      1250 send 3 => rtt=0.120 rttBasis=observed
      1370 ack 4`,
    );
    expect(summary.timeouts).toBe(1);
  });
});

it("allows for a larger window where the flight falls with no loss, as under a cap on the rate", () => {
  const steady = lines(
    120,
    (i) => `${130 + 33 * i} ack ${9 + 2 * i}\n${130 + 33 * i} send ${13 + 2 * i}-${14 + 2 * i}`,
  );
  const { annotations } = play(`0 send 1-10\n100 ack 3\n100 send 11-12\n110 ack 5\n120 ack 7\n${steady}`, {
    stack: LINUX,
  });
  expect(annotations.at(-19)).toMatchObject({ inFlight: 6, cwndBasis: "modelled", cwndHigh: 20 });
});

describe("data that a slow reader held back", () => {
  /** Slow start to a window of 80. Then the receiver takes 20 segments a round, which leave `gap` ms apart. */
  function heldBack(gap) {
    const opening = "0 send 1-10\n100 ack 11\n100 send 11-30\n200 ack 31\n200 send 31-70";
    const round = (i) => {
      const [ms, first] = [300 + 200 * i, 71 + 20 * i];
      return `${ms} ack ${first} window 160\n${lines(20, (n) => `${ms + gap * n} send ${first + n}`)}`;
    };
    return play(`${opening}\n${lines(20, round)}`, { stack: { ...LINUX, window: 60_000 } }).summary.flavor;
  }

  it("shows BBR if it leaves more slowly than a window that ACKs clock is ever paced", () => {
    expect(heldBack(5)).toBe("bbr");
  });

  it("shows nothing if it leaves at once", () => {
    expect(heldBack(0)).toBe("unknown");
  });
});

it("allows for CUBIC's cut after few losses, where only a model says that a host runs another control than its own", () => {
  const windows = { ttl: 128, scale: 8, window: 8192 };
  const { open } = simulate({ segments: 900, queue: 25, looks: windows }).at("receiver");
  const after = open.filter(({ said }) => said.lost > 0 && said.cwndBasis === "modelled");
  expect(median(after.map(({ said, truth }) => said.cwndHigh / truth.cwnd))).toBeGreaterThan(1.15 * (0.7 / 0.5));
});

describe("a capture that starts late", () => {
  /** Rounds with these flights, each answered by one ACK. Gives what is said at the end of each, and the summary. */
  function joined(flights) {
    const sentBy = (round) => flights.slice(0, round).reduce((sum, flight) => sum + flight, 0);
    const round = (_, i) => `${100 * i} ack ${sentBy(i) + 1}\n${100 * i} send ${sentBy(i) + 1}-${sentBy(i + 1)}`;
    const options = { stack: { ...LINUX, window: 60_000 }, damage: (packets) => packets.slice(4) };
    const { annotations, summary } = play(flights.map(round).join("\n"), options);
    return { ends: flights.map((_, i) => annotations[sentBy(i + 1) + i - 1]), summary };
  }

  it("gives only a lower bound while the flight stands still", () => {
    const { ends, summary } = joined([20, 20, 20, 20, 20, 20, 20, 20]);
    for (const end of ends) expect(end).toMatchObject({ cwnd: 20, cwndBasis: "lower_bound", state: undefined });
    expect(summary.flavor).toBe("unknown");
  });

  it("gives the window once the flight has risen steadily", () => {
    const { ends } = joined([20, 20, 21, 22, 23, 24, 25, 26]);
    for (const end of ends.slice(0, 3)) expect(end.cwndBasis).toBe("lower_bound");
    expect(ends[5]).toMatchObject({ cwnd: 24, cwndBasis: "observed", state: "congestion_avoidance" });
  });

  it("takes no chance rise for the window, where the flight has wandered", () => {
    const { ends } = joined([20, 24, 20, 23, 20, 20, 21, 22, 23, 20]);
    for (const end of ends) expect(end.cwndBasis).toBe("lower_bound");
  });

  /** The capture from segment `first` to just before segment `last`. */
  const between = (first, last) => (packets) => {
    const at = (n) => packets.findIndex(({ segment }) => segment.length > 0 && segment.seq > n * 1000);
    return packets.slice(at(first), at(last));
  };
  const drop = (n, resent) => !resent && n % 200 === 199;

  it("gives a true bound until the first loss, and the window from then on", () => {
    const { open } = simulate({ ...FAST_LINK, drop }).at("sender", between(350, 590));
    const isBound = ({ said }) => said.cwndBasis === "lower_bound";
    const [before, after] = [open.filter(({ said }) => said.lost === 0), open.filter(({ said }) => said.lost > 0)];
    expect(before.filter(isBound).length).toBeGreaterThan(0);
    expect(before.filter((frame) => isBound(frame) && frame.said.cwnd > frame.truth.cwnd)).toEqual([]);
    expect(after.filter(isBound)).toEqual([]);
    expect(covered(after)).toBeGreaterThan(0.95);
  });

  it("lets no hypothesis leap back to its window on the first ACK after a timeout", () => {
    const script = "0 send 1-10\n100 ack 11\n100 send 11-20\n200 ack 13\n1200 send 13\n1300 ack 14\n1300 send 14-15";
    const hypotheses = hypothesesIn(() => play(script, { stack: LINUX, damage: (packets) => packets.slice(3) }));
    const windows = hypotheses.map(({ machine }) => machine.cwnd);
    expect(Math.max(...windows)).toBeLessThanOrEqual(4);
  });

  it("holds it against BBR that a sender waits for its timer with two segments out", () => {
    const stall = (i) => {
      const [ms, n] = [200 + 1100 * i, 5 + 2 * i];
      return `${ms} ack ${n}\n${ms} send ${n}-${n + 1}\n${ms + 1000} send ${n}`;
    };
    const stack = { ...LINUX, timestamps: false, sack: false };
    const script = `0 send 1-2\n100 ack 3\n100 send 3-4\n${lines(8, stall)}`;
    const hypotheses = hypothesesIn(() => play(script, { stack, damage: (packets) => packets.slice(3) }));
    const bbr = hypotheses.find(({ candidate }) => candidate.kind.paces);
    expect(bbr.cost).toBeGreaterThan(3 * ODDITY);
  });

  it("gives no name before the second cut", () => {
    const transfer = simulate({ ...FAST_LINK, flavor: "tahoe", drop });
    expect(transfer.at("sender", between(350, 590)).summary).toMatchObject({ lost: 1, flavor: "unknown" });
    expect(transfer.at("sender", between(350, 790)).summary).toMatchObject({ lost: 2, flavor: "tahoe" });
  });
});
