import { describe, expect, it } from "vitest";
import { LINUX } from "./support/analyze.js";
import { lines, opening } from "./support/opening.js";
import { play } from "./support/script.js";
import { simulate } from "./support/simulator.js";

const jaiswal = (script, options) => play(script, options).summary.jaiswal;
const duplicates = (ms, count, words) => lines(count, (i) => `${ms + i} ack ${words}`);

/** How many more new segments each replica would allow at the end of a script. */
function room(script) {
  const TRIED = 30;
  const ms = script.match(/(\d+) \w+ [^\n]*$/)[1];
  const next = 1 + Math.max(...[...script.matchAll(/send (?:\d+-)?(\d+)/g)].map((match) => Number(match[1])));
  const before = jaiswal(script).violations;
  const after = jaiswal(`${script}\n${ms} send ${next}-${next + TRIED - 1}`).violations;
  return Object.fromEntries(["tahoe", "reno", "newreno"].map((name) => [name, TRIED - after[name] + before[name]]));
}

const fastRetransmit = (...lost) => `${opening(...lost)}\n${duplicates(300, 3, 7)}\n302 send 7`;
const partialAck = `${fastRetransmit(7, 11)}\n${duplicates(303, 3, 7)}\n305 send 15-16\n402 ack 11`;
const timeout = `${opening()}\n1212 send 7`;
/** The receiver shrinks its window to four segments while eight are out. */
const shrunk = (...lost) => `${opening(...lost)}\n${duplicates(299, 4, "7 window 4000")}\n302 send 7`;

describe("the replicas of section III", () => {
  it("start from what was sent before the first ACK", () => {
    expect(jaiswal("0 send 1-4\n100 ack 2").violations.reno).toBe(0);
    expect(room("0 send 1-4\n100 ack 2")).toEqual({ tahoe: 2, reno: 2, newreno: 2 });
  });

  it("add one segment for each ACK in slow start, however much it covers", () => {
    expect(room("0 send 1-4\n100 ack 5").reno).toBe(5);
  });

  it("start with ssthresh unset, whatever the receive window", () => {
    expect(room(`0 send 1-4\n${lines(4, (i) => `${100 + i} ack ${2 + i} window 4000`)}`).reno).toBe(8);
  });

  it("open a window that is not in use", () => {
    expect(room(lines(6, (i) => `${100 * i} send ${i + 1}\n${100 * i + 100} ack ${i + 2}`)).reno).toBe(7);
  });

  it("set cwnd to ssthresh + 3 on the third duplicate ACK, and add a segment for each later one", () => {
    expect(room(`${fastRetransmit(7)}\n${duplicates(303, 4, 7)}`)).toEqual({ tahoe: 0, reno: 3, newreno: 3 });
  });

  it("cut on the duplicate ACKs, with or without a retransmission", () => {
    expect(room(`${opening()}\n${duplicates(300, 3, 7)}\n310 ack 15`).reno).toBe(4);
    expect(room(`${opening()}\n${duplicates(300, 2, 7)}\n310 ack 15`).reno).toBe(9);
  });

  it("leave recovery at ssthresh, except Tahoe, which slow-starts from one segment", () => {
    expect(room(`${fastRetransmit(7)}\n402 ack 15`)).toEqual({ tahoe: 2, reno: 4, newreno: 4 });
  });

  it("add one segment for each window in congestion avoidance", () => {
    const round = `402 send 15-18\n${lines(4, (i) => `${502 + i} ack ${16 + i}`)}`;
    expect(room(`${fastRetransmit(7)}\n402 ack 15\n${round}`).reno).toBe(5);
  });

  it("cut from the receive window where that is the smaller", () => {
    expect(room(`${shrunk(7)}\n402 ack 15`).reno).toBe(2);
  });

  it("differ at a partial ACK: Reno leaves recovery, and NewReno deflates by what was acknowledged, less one", () => {
    expect(room(partialAck)).toEqual({ tahoe: 0, reno: 0, newreno: 1 });
  });

  it("fall to one segment at a timeout, and slow-start to half of the window", () => {
    expect(room(`${timeout}\n1312 ack 15`)).toEqual({ tahoe: 2, reno: 2, newreno: 2 });
    expect(room(`${timeout}\n${lines(6, (i) => `${1312 + i} ack ${10 + i}`)}`).reno).toBe(4);
  });

  it("never take a timeout back", () => {
    expect(room(`${timeout}\n1400 ack 8\n1400 send 15-16\n1404 ack 9\n1504 ack 17`).reno).toBe(4);
  });

  it("do not cut for the duplicate ACKs that follow a timeout", () => {
    const again = `1312 ack 8\n1313 ack 9\n1314 ack 10\n${duplicates(1315, 3, 10)}\n1412 ack 15`;
    expect(room(`${timeout}\n${again}`)).toEqual({ tahoe: 4, reno: 4, newreno: 4 });
  });

  it("start from the flight that they find in mid-connection", () => {
    const script = `0 send 1-20\n${lines(60, (i) => `${100 + 5 * i} ack ${i + 2}\n${100 + 5 * i} send ${i + 21}`)}`;
    const late = { damage: (packets) => packets.slice(10) };
    expect(jaiswal(script, late).violations.reno).toBe(0);
    expect(jaiswal(`${script}\n395 send 81-90`, late).violations.reno).toBeGreaterThanOrEqual(7);
  });
});

describe("the flavor test of section III.A", () => {
  it("counts a violation for every segment beyond a window that it never corrects", () => {
    expect(jaiswal("0 send 1-2\n100 ack 3\n100 send 3-7\n200 ack 8\n200 send 8-12").violations.reno).toBe(3);
  });

  it("allows the fast retransmit whatever the window", () => {
    expect(jaiswal(fastRetransmit(7))).toMatchObject({
      flavor: "indistinguishable",
      violations: { tahoe: 0, reno: 0, newreno: 0 },
    });
  });

  it("allows only NewReno the retransmission on a partial ACK", () => {
    const { violations } = jaiswal(`${shrunk(7, 9)}\n402 ack 9 window 4000\n402 send 9`);
    expect(violations).toMatchObject({ reno: 1, newreno: 0 });
  });

  it("counts the flight from the left edge again after a timeout", () => {
    expect(jaiswal(`${timeout}\n1312 ack 8\n1312 send 8-9`).violations.reno).toBe(0);
  });

  it("names the flavor with the fewest violations", () => {
    expect(jaiswal(`${partialAck}\n402 send 11`)).toMatchObject({ flavor: "newreno", uncertainty: [] });
  });

  it("names Reno where NewReno fits no better", () => {
    expect(jaiswal(`${fastRetransmit(7)}\n402 ack 15\n402 send 15-18`).flavor).toBe("reno");
  });

  it("reports every model under its released name", () => {
    const names = ["tahoe", "reno", "newreno", "sack", "counting_reno", "cubic", "bbr"];
    for (const options of [{}, { stack: LINUX }]) {
      const { violations, corrections } = jaiswal("0 send 1-10\n100 ack 2\n100 send 11-20\n200 ack 21", options);
      expect([Object.keys(violations), Object.keys(corrections)]).toEqual([names, names]);
      for (const name of names.slice(0, -1)) expect(violations[name], name).toBeGreaterThan(0);
    }
  });
});

/** Two losses in one window, now and then: what tells the three flavors apart. */
const drop = (n, resent) => !resent && [40, 43].includes(n % 200);

describe.each(["tahoe", "reno", "newreno"])("a %s sender", (flavor) => {
  const PLACES = ["sender", "middle", "receiver"];
  const at = (place) => simulate({ flavor, drop, queue: 100, service: 0.001 }).at(place);

  it.each(PLACES)("never violates its own replica, which wins, at the %s", (place) => {
    expect(at(place).summary.jaiswal).toMatchObject({ flavor, violations: { [flavor]: 0 } });
  });

  it.each(PLACES)("is named, and its window followed, at the %s", (place) => {
    const { summary, cwndError } = at(place);
    expect(summary).toMatchObject({ flavor, initial_window: 2, capture_point: place });
    expect(cwndError).toBeLessThan(0.03);
  });
});

it("names no flavor where nothing was lost", () => {
  expect(simulate({ segments: 100, queue: 100 }).at("sender").summary.flavor).toBe("unknown");
});

it("names no flavor where single losses leave Reno and NewReno alike", () => {
  const transfer = simulate({ drop: (n, resent) => !resent && n % 150 === 20, queue: 100, service: 0.001 });
  expect(transfer.at("sender").summary).toMatchObject({ flavor: "unknown", fast_recoveries: 10 });
});

describe("the running round trip of section IV", () => {
  it.each([
    ["sender", 1],
    ["middle", 0.48],
    ["receiver", 0],
  ])("adds d1 and d2, and gives the ACK-time ratio, at the %s", (place, ratio) => {
    const { jaiswal } = simulate({ drop, queue: 100, service: 0.001 }).at(place).summary;
    expect(jaiswal.ack_time_ratio).toBeCloseTo(ratio, 1);
    expect(jaiswal.running_rtt.min).toBeCloseTo(0.081, 3);
  });

  it("takes one sample for each round trip", () => {
    expect(jaiswal(`${opening()}\n300 ack 8\n300 send 15-16`).running_rtt.samples).toBe(3);
  });

  it("is frozen by the third duplicate ACK", () => {
    const script = `${opening()}\n300 ack 8\n${duplicates(301, 4, 8)}\n304 send 15`;
    expect(jaiswal(script)).toMatchObject({ running_rtt: { samples: 2 }, uncertainty: [] });
  });

  it("is frozen in recovery, and starts again after it", () => {
    const recovery = `${fastRetransmit(7, 11)}\n${duplicates(303, 3, 7)}\n402 ack 11\n402 send 11\n402 send 15\n502 ack 16`;
    expect(jaiswal(`${recovery}\n502 send 16-19`)).toMatchObject({ running_rtt: { samples: 2 }, uncertainty: [] });
    expect(jaiswal(`${recovery}\n502 send 16-19\n602 ack 17\n602 send 20`).running_rtt.samples).toBe(3);
  });

  it("is frozen after a timeout, though new data is sent and timed", () => {
    const script = `${timeout}\n1312 ack 13\n1312 send 13-14\n1412 ack 14\n1412 send 15\n1413 ack 15\n1512 ack 16\n1512 send 16`;
    expect(jaiswal(script)).toMatchObject({ running_rtt: { samples: 2 }, uncertainty: [] });
  });
});

describe("the uncertainties of section V", () => {
  /** Each ACK releases one segment, so that the flight stays at eight. */
  const steady = (rounds) =>
    `${opening()}\n${lines(8 * rounds, (i) => {
      const ms = 300 + 100 * (i >> 3) + (i & 7);
      return `${ms} ack ${8 + i}\n${ms} send ${15 + i}`;
    })}`;

  it("reports an underestimate when the sender breaks every replica, and takes no sample from there on", () => {
    const script = "0 send 1-2\n100 ack 3\n100 send 3-12\n200 ack 13\n200 send 13-22\n300 ack 23\n300 send 23";
    expect(jaiswal(script)).toMatchObject({
      uncertainty: ["underestimate"],
      uncertain_from: 10,
      running_rtt: { samples: 1 },
    });
  });

  it("reports an overestimate when a lossless sender stays at eight segments, and takes no sample from there on", () => {
    expect(jaiswal(steady(6))).toMatchObject({
      greedy: false,
      uncertainty: ["overestimate"],
      running_rtt: { samples: 3 },
    });
  });

  it("calls a sender greedy that fills the receiver's window", () => {
    const script = steady(6).replaceAll(/ack \d+/g, "$& window 8000");
    expect(jaiswal(script)).toMatchObject({ greedy: true, uncertainty: [], running_rtt: { samples: 8 } });
  });

  it("does not judge the greed of four flights", () => {
    expect(jaiswal(steady(2)).greedy).toBeUndefined();
    expect(jaiswal(steady(3)).greedy).toBe(false);
  });

  it("reports an unknown window scale only once cwnd reaches the unscaled window", () => {
    const late = (window) => ({ stack: { ...LINUX, window }, damage: (packets) => packets.slice(3) });
    expect(jaiswal(opening(), late(60_000)).uncertainty).not.toContain("window_scale");
    expect(jaiswal(opening(), late(3000)).uncertainty).toContain("window_scale");
    expect(jaiswal("0 send 1-4\n100 ack 2\n100 send 5", late(3000))).toMatchObject({
      uncertainty: ["window_scale"],
      uncertain_from: 6,
    });
    expect(jaiswal(opening(), { stack: { ...LINUX, window: 3000 } }).uncertainty).toEqual([]);
  });
});

it("gives the largest window and the one at which slow start ended", () => {
  const transfer = simulate({ drop: (n, resent) => !resent && n === 20, segments: 200, queue: 100 });
  expect(transfer.at("middle").summary.jaiswal).toMatchObject({ slow_start_exit_window: 22, max_window: 22 });
});
