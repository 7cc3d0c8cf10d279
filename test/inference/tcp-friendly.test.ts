import { beforeAll, describe, expect, it } from "vitest";
import { klaverEven, klaverOdd, mathis } from "../../src/inference/methods/formula/formula.js";
import { CLASSIC, LINUX } from "./support/analyze.js";
import { lines, OLD_SACK } from "./support/opening.js";
import { play } from "./support/script.js";
import { simulate } from "./support/simulator.js";

it("gives Klaver's values for peak windows of 11 and 12", () => {
  expect(klaverOdd(1 / 69)).toBeCloseTo(8.0357, 4);
  expect(klaverEven(1 / 75)).toBeCloseTo(9.0164, 4);
});

it("gives Mathis's value", () => {
  expect(mathis(0.015)).toBeCloseTo(10, 10);
});

/** A path of 80 ms that holds 20 segments, before a buffer of `queue`. */
const transfer = (options) => simulate({ segments: 12_000, service: 0.004, ...options }).at("sender").summary;
const losing = (losses) => (n, resent) => !resent && losses(n);
const failures = ({ tcp_friendly }) => tcp_friendly.failed_conditions.join(" ");

describe("a sawtooth that a buffer of more than a bandwidth-delay product makes", () => {
  let whole: object;
  let whole_cycles: object;
  beforeAll(() => {
    ({ whole_cycles, ...whole } = transfer({ queue: 25 }).tcp_friendly);
  });

  it("meets every condition but SACK, and the flavor that only SACK would show", () => {
    expect(whole.failed_conditions.filter((sentence) => !sentence.includes("Reno"))).toEqual(["SACK was not in use."]);
  });

  it("gets each formula's own prediction", () => {
    for (const { p, mathis: simple, klaver_odd, klaver_even } of [whole, whole_cycles]) {
      expect(klaver_odd / simple).toBeCloseTo(klaverOdd(p) / mathis(p), 3);
      expect(klaver_even / simple).toBeCloseTo(klaverEven(p) / mathis(p), 3);
    }
  });

  it("is predicted within a tenth over its whole cycles", () => {
    expect(whole_cycles.count).toBe(whole.loss_events - 2);
    for (const name of ["mathis", "klaver_odd", "klaver_even"])
      expect(Math.abs(whole_cycles[name] / whole_cycles.measured - 1), name).toBeLessThan(0.1);
  });
});

it("gives no prediction of Klaver's above a loss rate of a tenth", () => {
  const { tcp_friendly } = play("0 send 1-2\n100 ack 2\n1100 send 2\n1200 ack 3").summary;
  expect(tcp_friendly).toMatchObject({ p: 0.3333, mathis: 21_213 });
  expect(tcp_friendly.klaver_odd).toBeUndefined();
  expect(tcp_friendly.failed_conditions.join(" ")).toContain("too heavy");
});

describe("loss events", () => {
  /** One segment is lost and resent every `gap` ms, on a path of 100 ms. */
  const spaced = (gap) =>
    `0 send 1\n100 ack 2\n${lines(6, (i) => {
      const [ms, n] = [200 + gap * i, 2 + 2 * i];
      return `${ms} send ${n} lost\n${ms} send ${n + 1}\n${ms + 100} ack ${n} sack ${n + 1}\n${ms + 100} send ${n}\n${ms + 200} ack ${n + 2}`;
    })
      .split("\n")
      .sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10))
      .join("\n")}`;
  const events = (gap) => play(spaced(gap), { stack: OLD_SACK }).summary.tcp_friendly.loss_events;

  it("chain each retransmission to the one before (appendix B)", () => {
    expect(events(150)).toBe(1);
  });

  it("end after two round trips without one", () => {
    expect(events(250)).toBe(6);
  });

  it("are counted over all segments sent (equation 3.1)", () => {
    const drop = losing((n) => [20, 22].includes(n % 200));
    const { lost, tcp_friendly } = transfer({ segments: 6000, queue: 100, drop });
    expect([tcp_friendly.loss_events, lost]).toEqual([30, 60]);
    expect(tcp_friendly.p).toBeCloseTo(30 / 6060, 5);
  });

  it("leave out a needless retransmission", () => {
    const script = "0 send 1-2\n100 ack 2\n1100 send 2\n1200 ack 3 dsack 2";
    expect(play(script, { stack: OLD_SACK }).summary.tcp_friendly.loss_events).toBe(0);
  });

  it("take in a reduction for ECN", () => {
    const script = "0 send 1-10\n100 ack 3 ece\n100 send 11";
    expect(play(script, { stack: { ...LINUX, ecn: true } }).summary.tcp_friendly.loss_events).toBe(1);
  });
});

describe("the conditions of chapters 4 and 5", () => {
  it("fail for a buffer below the bandwidth-delay product", () => {
    expect(failures(transfer({ segments: 4000, queue: 12 }))).toContain("buffer");
  });

  it("fail for irregular losses", () => {
    const drop = losing((n) => [20, 120, 900].includes(n % 1000));
    expect(failures(transfer({ segments: 4000, queue: 100, drop }))).toContain("regular intervals");
  });

  it("fail where the sawtooth is a small part of the transfer", () => {
    const drop = losing((n) => n < 1000 && n % 200 === 20);
    expect(failures(transfer({ segments: 2000, queue: 100, drop }))).toContain("equilibrium");
  });

  it("fail for Tahoe", () => {
    expect(failures(transfer({ segments: 3000, flavor: "tahoe" }))).toContain("no fast recovery");
  });
});

it.each([
  ["too few loss events", OLD_SACK, "0 send 1-2\n100 ack 3"],
  ["Timeouts", OLD_SACK, "0 send 1\n1000 send 1\n1100 ack 2"],
  ["ACKs were delayed", OLD_SACK, "0 send 1-2\n100 ack 3\n100 send 3-5\n200 ack 5"],
  ["receiver's window", { ...OLD_SACK, window: 2000 }, "0 send 1-2\n100 ack 3\n100 send 3-4\n200 ack 5"],
  ["not always have data", LINUX, "0 send 1\n100 ack 2\n900 send 2\n1000 ack 3"],
  ["SACK was not", CLASSIC, "0 send 1-2\n100 ack 3"],
  ["not known to be Reno", LINUX, "0 send 1-2\n100 ack 3"],
])("says which condition of chapter 2 fails: %s", (words, stack, script) => {
  const { summary } = play(script, { stack });
  expect(summary.tcp_friendly.applies).toBe(false);
  expect(failures(summary)).toContain(words);
});
