import { expect, it } from "vitest";
import { klaverEven, klaverOdd, mathis } from "../../src/inference/methods/formula/formula.js";
import { CLASSIC_SACK, LINUX } from "./support/analyze.js";
import { play } from "./support/script.js";
import { simulate } from "./support/simulator.js";

it("gives Klaver's values for peak windows of 11 and 12", () => {
  expect(klaverOdd(1 / 69)).toBeCloseTo(8.0357, 4);
  expect(klaverEven(1 / 75)).toBeCloseTo(9.0164, 4);
});

it("gives Mathis's value", () => {
  expect(mathis(0.015)).toBeCloseTo(10, 10);
});

const sawtooth = (losses) =>
  simulate({
    segments: 6000,
    drop: (n, resent) => !resent && losses.includes(n % 200),
    queue: 100,
    service: 0.0005,
  }).at("middle").summary;

it("predicts a steady sawtooth", () => {
  const { mathis, klaver_odd, klaver_even, measured, failed_conditions } = sawtooth([20]).tcp_friendly;
  for (const predicted of [mathis, klaver_odd, klaver_even])
    expect(Math.abs(predicted / measured - 1)).toBeLessThan(0.2);
  expect(failed_conditions).toContain("SACK was not in use.");
});

it("counts two losses in a window as one event", () => {
  const { lost, tcp_friendly } = sawtooth([20, 22]);
  expect([tcp_friendly.loss_events, lost]).toEqual([30, 60]);
  expect(tcp_friendly.p).toBeCloseTo(30 / 6060, 5);
});

it.each([
  ["too few loss events", CLASSIC_SACK, "0 send 1-2\n100 ack 3"],
  ["Timeouts", CLASSIC_SACK, "0 send 1\n1000 send 1\n1100 ack 2"],
  ["ACKs were delayed", CLASSIC_SACK, "0 send 1-2\n100 ack 3\n100 send 3-5\n200 ack 5"],
  ["receiver's window", { ...CLASSIC_SACK, window: 2000 }, "0 send 1-2\n100 ack 3\n100 send 3-4\n200 ack 5"],
  ["not always have data", LINUX, "0 send 1\n100 ack 2\n900 send 2\n1000 ack 3"],
])("says which condition fails: %s", (words, stack, script) => {
  const { applies, failed_conditions } = play(script, { stack }).summary.tcp_friendly;
  expect(applies).toBe(false);
  expect(failed_conditions.join(" ")).toContain(words);
});
