import { describe, expect, it } from "vitest";
import { analyze, LINUX } from "./support/analyze.js";
import { hypothesesIn } from "./support/hypotheses.js";
import { capture, PLACES, play } from "./support/script.js";

const controlsFor = (script, options = {}) =>
  hypothesesIn(() => analyze(capture(script, { stack: LINUX }), options))
    .filter(({ candidate }) => candidate.stack.name === "linux")
    .map(({ candidate }) => candidate.kind.name);

describe("a sender that never outgrows its initial window", () => {
  const script = `0 send 1-4
    100 ack 5
    300 send 5-10
    400 ack 11`;

  it("runs only the control that its stack ships with, and the one that paces", () => {
    expect(controlsFor(script)).toEqual(["cubic", "bbr"]);
  });

  it.each([
    ["an eleventh segment", `${script}\n400 send 11\n500 ack 12`, {}],
    ["a resend", "0 send 1 lost\n1000 send 1\n1100 ack 2", {}],
    ["an analysis that begins before its end", `${script}\n${"9000 ack 11\n".repeat(9)}`, { settleEvery: 1 }],
  ])("runs the others too after %s", (_, longer, options) => {
    expect(controlsFor(longer, options)).toEqual(expect.arrayContaining(["cubic", "bbr", "reno", "free"]));
  });

  it.each(Object.keys(PLACES))("gets no name at the %s, and counts for each kind of control", (place) => {
    const { summary } = play(script, { place, stack: { ...LINUX, timestamps: false } });
    expect(summary.flavor).toBe("unknown");
    expect(summary.jaiswal.violations).toMatchObject({ counting_reno: 0, cubic: 0, bbr: 0 });
  });
});
