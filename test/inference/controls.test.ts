import { describe, expect, it } from "vitest";
import { CUBIC } from "../../src/inference/machine/controls/cubic.js";
import { DCTCP } from "../../src/inference/machine/controls/dctcp.js";
import { FREE } from "../../src/inference/machine/controls/free.js";
import { MSS } from "./support/analyze.js";
import { hypothesesIn } from "./support/hypotheses.js";
import { drive } from "./support/machine.js";
import { PLACES } from "./support/script.js";
import { covered, FAST_LINK, simulate } from "./support/simulator.js";

describe("CUBIC", () => {
  /** A sender whose window has been cut from each of these sizes in turn. */
  const afterLosses = (...sizes) => {
    const sender = drive(CUBIC, "linux");
    for (const size of sizes) sender.machine.control.cut(sender.window, size, false);
    sender.window.cwnd = sender.window.ssthresh;
    return sender;
  };

  it("returns to the old window after K seconds, and then probes past it (RFC 9438 §4.2)", () => {
    const { window, send, ack } = afterLosses(1000);
    const sizes = Array.from({ length: 150 }, (_, round) => {
      for (let i = 0, acks = window.cwnd; i < acks; i++) {
        send((round + i / acks) / 10);
        ack((round + i / acks) / 10, 1);
      }
      return window.cwnd;
    });
    expect(window.ssthresh).toBe(700);
    expect(Math.abs(sizes[90] - 1000)).toBeLessThanOrEqual(1);
    expect(Math.abs(sizes[149] - (1000 + 0.4 * (15 - 9.09) ** 3))).toBeLessThan(5);
  });

  it.each([
    ["linux", 0.53, 0.53],
    ["apple", 0.53, 1],
  ])(
    "on a short path, %s gains %d of a segment a round below the old window, and %d above (§4.3)",
    (stack, ...gains) => {
      const { machine, window, send, ack } = drive(CUBIC, stack);
      machine.control.cut(window, 100, false);
      window.cwnd = window.ssthresh;
      const sizes = Array.from({ length: 120 }, (_, round) => {
        for (let i = 0, acks = window.cwnd; i < acks; i++) {
          send(round / 100);
          ack(round / 100, 1, { rtt: 0.01 });
        }
        return window.cwnd;
      });
      expect((sizes[50] - sizes[10]) / 40).toBeCloseTo(gains[0], 1);
      expect((sizes[115] - sizes[75]) / 40).toBeCloseTo(gains[1], 1);
    },
  );

  it.each([
    ["linux", 70],
    ["freebsd", 71],
  ])("when the Reno-friendly estimate has just gained a segment, %s has a window of %i", (stack, cwnd) => {
    const { machine, window, send, ack } = drive(CUBIC, stack);
    machine.control.cut(window, 100, false);
    window.cwnd = 70;
    window.ssthresh = 69;
    for (let i = 0; i < 132; i++) {
      send(0);
      ack(0, 1, { rtt: 0.001 });
      window.credit = 0;
    }
    expect(window.cwnd).toBe(cwnd);
  });

  it("lowers its plateau when a loss comes early (fast convergence, §4.7)", () => {
    expect(afterLosses(120, 100).machine.control.wMax).toBe(85);
    expect(afterLosses(100, 120).machine.control.wMax).toBe(120);
  });

  it.each([
    ["leaves slow start when the round trip rises by an eighth", 0.115, 40],
    ["stays in slow start when it rises by less", 0.11, Number.POSITIVE_INFINITY],
  ])("%s (HyStart)", (_, rtt, ssthresh) => {
    const { window, send, ack } = drive(CUBIC, "linux");
    send(0);
    ack(0.1);
    window.cwnd = 32;
    send(0.1);
    for (let i = 0; i < 9; i++) {
      expect(window.ssthresh).toBe(Number.POSITIVE_INFINITY);
      ack(0.2 + i * 0.005, 1, { rtt });
      send(0.2 + i * 0.005);
    }
    expect(window.ssthresh).toBe(ssthresh);
  });
});

describe("DCTCP", () => {
  it.each(Object.keys(PLACES))("is named, and its window followed, at the %s", (place) => {
    const { summary, cwndError } = simulate({ ...FAST_LINK, segments: 1200, mark: (n) => n % 80 >= 70 }).at(place);
    expect(summary).toMatchObject({ flavor: "dctcp", ecn_reductions: 1200 / 80, lost: 0 });
    expect(cwndError).toBeLessThan(0.01);
  });

  it.each(Object.keys(PLACES))("is followed behind the standing queue that it keeps, at the %s", (place) => {
    const { summary, cwndError } = simulate({ segments: 600, service: 0.01, mark: (_, queue) => queue > 2 }).at(place);
    expect(["dctcp", "unknown"]).toContain(summary.flavor);
    expect(cwndError).toBeLessThan(0.03);
  });

  it.each([
    ["a mark by half of α, which fades without marks", true, 100 - Math.floor(50 * (15 / 16) ** 20)],
    ["a loss by half, whatever α is", false, 50],
  ])("cuts for %s (RFC 8257 §3.3, §3.5)", (_, byEcn, ssthresh) => {
    const { machine, window, send, ack } = drive(DCTCP, "linux");
    for (let round = 0; round < 20; round++) {
      send(round / 10, 4);
      ack((round + 1) / 10);
    }
    machine.control.cut(window, 100, byEcn);
    expect(window.ssthresh).toBe(ssthresh);
  });
});

describe("a sender that nobody modelled, which cuts to 0.85 and gains two segments a round", () => {
  const drop = (n, resent) => !resent && n % 90 === 89;
  const transfer = simulate({ ...FAST_LINK, segments: 1000, beta: 0.85, slope: 2, drop });

  it.each([
    ["sender", 0.02],
    ["middle", 0.05],
    ["receiver", 0.05],
  ])("gets its cwnd from the packets, and no name, at the %s", (place, allowance) => {
    const { summary, annotations, cwndError, open } = transfer.at(place);
    expect(cwndError).toBeLessThan(allowance);
    expect(covered(open)).toBeGreaterThan(0.9);
    expect(summary).toMatchObject({ flavor: "unknown", lost: transfer.lost });
    expect(annotations.filter(({ flavor = "unknown" }) => flavor !== "unknown")).toEqual([]);
  });
});

it("holds a milder cut against Reno, even if it shows in a round that the receiver also limits", () => {
  const transfer = simulate({ ...FAST_LINK, segments: 800, beta: 0.7, drop: (n, resent) => !resent && n === 300 });
  const narrowAfterRecovery = (packets) => {
    let [until, cwnd] = [0, 0];
    for (const { time, segment, truth } of packets) {
      if (truth?.fast) until = time + 0.15;
      cwnd = truth?.cwnd ?? cwnd;
      if (truth?.id && time < until) segment.window = Math.floor(cwnd) * MSS;
    }
    return packets;
  };
  const hypotheses = hypothesesIn(() => transfer.at("sender", narrowAfterRecovery));
  const reno = hypotheses.find(({ candidate }) => candidate.kind.name === "reno");
  expect(reno).toMatchObject({ cuts: 1, cutsMissed: 1 });
});

it("the free control repeats the cut that the packets last showed", () => {
  const { machine, window } = drive(FREE, "linux");
  machine.control.cut(window, 100, false);
  window.cwnd = window.ssthresh;
  machine.moveTo(85, false);
  machine.control.cut(window, 200, false);
  expect(window.ssthresh).toBe(170);
});
