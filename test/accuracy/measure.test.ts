import { describe, expect, it } from "vitest";
import { type KnownCapture, loadCorpus, parseCsv } from "./corpus.js";
import { damage } from "./damage.js";
import { measure } from "./measure.js";
import { SAMPLES, shortfalls } from "./score.js";

const [sample] = loadCorpus(SAMPLES, "linux-cubic-stall/middle");

function scoresOf(truth: string, said: string, summary = {}) {
  const capture: KnownCapture = { ...sample, truth: parseCsv(truth) };
  return measure(capture, { rows: new Map(parseCsv(said).map((row) => [row.frame, row])), summary });
}

describe("the accuracy measures", () => {
  it("count a missing or wild cwnd as 100%, and leave fast recovery out", () => {
    const truth =
      "frame,cwnd,state\n1,10,slow_start\n2,10,slow_start\n3,10,slow_start\n4,10,slow_start\n5,10,fast_recovery";
    const scores = scoresOf(truth, "frame,cwnd,cwnd_basis\n1,10,observed\n2,12,observed\n3,900,modelled\n5,1,observed");
    expect(scores.cwnd).toBeCloseTo((0 + 20 + 100 + 100) / 4);
    expect(scores).toMatchObject({ "<5%": 0, honest: 50, claimed: 50 });
  });

  it("count both missed and invented retransmissions", () => {
    const scores = scoresOf(
      "frame,cause\n1,fast\n2,timeout\n3,probe\n4,\n5,",
      "frame,retransmission\n1,fast\n2,fast\n3,\n4,fast\n5,",
    );
    expect(scores).toMatchObject({ retx: 50, cause: 25 });
  });

  it("accept a trigger two ACKs off, but not three, and not none", () => {
    const scores = scoresOf("frame,trigger\n11,1\n12,2\n13,3\n14,4", "frame,trigger\n11,3\n12,\n13,3\n14,1");
    expect(scores.trigger).toBe(50);
  });

  it("tell an unknown flavor from a wrong one", () => {
    expect(scoresOf("frame", "frame", { flavor: "cubic" })).toMatchObject({ flavor: 100, wrong: 0 });
    expect(scoresOf("frame", "frame", { flavor: "unknown" })).toMatchObject({ flavor: 0, wrong: 0 });
    expect(scoresOf("frame", "frame", { flavor: "bbr" })).toMatchObject({ flavor: 0, wrong: 100 });
  });

  it("hold errors below their targets and shares above them", () => {
    const table = { linux: { n: 1, cwnd: 3, rtt: 1, state: 90, retx: 99 } };
    expect(
      shortfalls(table, { linux: { cwnd: 2, rtt: 3, state: 94, retx: 99, honest: 97 }, bbr: { cwnd: 1 } }),
    ).toEqual(["linux cwnd 3.0 (target 2)", "linux state 90.0 (target 94)", "linux honest NaN (target 97)"]);
  });
});

describe("damage", () => {
  it("renumbers the truth to the first copy of each doubled frame", () => {
    const doubled = damage(sample, "doubled");
    expect(doubled.truth.map((row) => Number(row.frame))).toEqual(sample.truth.map((row) => 2 * Number(row.frame) - 1));
  });

  it("drops about one frame in a hundred for gaps", () => {
    expect(damage(sample, "gaps").truth.length / sample.truth.length).toBeCloseTo(0.99, 2);
  });
});
