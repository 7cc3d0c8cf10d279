import { describe, expect, it } from "vitest";
import { RENO } from "../../src/inference/machine/controls/reno.js";
import { CLASSIC, LINUX } from "./support/analyze.js";
import { drive } from "./support/machine.js";
import { lines } from "./support/opening.js";
import { PLACES, play } from "./support/script.js";
import { FAST_LINK, simulate } from "./support/simulator.js";

const WINDOWS = { ...LINUX, timestamps: false, ttl: 128, scale: 8, window: 65_535 };
/** Apple's and FreeBSD's first packets look alike. */
const BSD = { ...LINUX, scale: 6, window: 65_535, ids: "zero" };

describe("a stack's habits", () => {
  it.each([
    ["linux", 10],
    ["windows", 8],
    ["apple", 2],
    ["freebsd", 2],
    ["classic", 1],
  ])("in slow start, an ACK for ten segments opens the window of %s by %i", (stack, gain) => {
    const { window, send, ack } = drive(RENO, stack);
    send(0);
    ack(0.1);
    expect(window.cwnd).toBe(10 + gain);
  });

  // Every one of these has a timeout of 300 ms here.
  it.each([
    ["linux", [80, 40, 20, 10]],
    ["windows", [80, 80, 80, 80]],
    ["apple", [80, 10, 10, 10]],
    ["freebsd", [80, 10, 10, 10]],
  ])("after 0, 1, 2 and 9 timeouts of idleness, %s has a window of %j", (stack, windows) => {
    const afterIdle = (timeouts) => {
      const { window, send, ack } = drive(RENO, stack);
      send(0);
      ack(0.1);
      window.cwnd = 80;
      send(0.3 * (timeouts + 0.5), 1);
      return window.cwnd;
    };
    expect([0, 1, 2, 9].map(afterIdle)).toEqual(windows);
  });

  it.each([
    ["linux", 10],
    ["freebsd", 12],
  ])("at a window equal to an ssthresh of 10, an ACK for two segments leaves %s at %i", (stack, cwnd) => {
    const { window, send, ack } = drive(RENO, stack);
    window.ssthresh = 10;
    send(0);
    ack(0.1, 2);
    expect(window.cwnd).toBe(cwnd);
  });

  it.each(["linux", "windows", "apple", "freebsd"])("a window that %s only partly uses stands still", (stack) => {
    const { window, send, ack } = drive(RENO, stack);
    window.cwnd = 40;
    for (let round = 0; round < 50; round++) {
      send(round / 10, 3);
      ack((round + 1) / 10);
    }
    expect(window.cwnd).toBe(40);
  });
});

describe("where the packets do not show the window, the first ones choose the habits", () => {
  it.each([
    ["Linux", LINUX, 20, 10],
    ["Windows", WINDOWS, 18, 18],
    ["a BSD", BSD, 12, 10],
  ])("of %s, in slow start and after idleness", (_, stack, opened, afterIdle) => {
    const { summary } = play(
      `0 send 1-10
      100 ack 11
      100 send 11 => cwnd=${opened} cwndBasis=modelled
      200 ack 12
      5000 send 12 => cwnd=${afterIdle} cwndBasis=modelled
      5100 ack 13`,
      { stack },
    );
    expect(summary.flavor).toBe("unknown");
  });
});

describe.each(Object.keys(PLACES))("at the %s", (place) => {
  it.each([
    ["Windows", { ttl: 128, scale: 8 }],
    ["Linux", { ttl: 64, scale: 7 }],
  ])("names a NewReno sender by its behavior, though its SYN looks like that of %s", (_, looks) => {
    const drop = (n, resent) => !resent && [40, 43].includes(n % 100);
    const { summary } = simulate({ ...FAST_LINK, segments: 800, drop, looks }).at(place);
    expect(summary.flavor).toBe("newreno");
  });

  it.each([
    ["Linux", LINUX],
    ["Linux without timestamps", { ...LINUX, timestamps: false }],
  ])("keeps slow start under stretch ACKs, for a sender that looks like %s", (_, stack) => {
    const { summary } = play(
      `0 send 1-8 => cwnd=8 state=slow_start
      100 ack 9
      100 send 9-18 => cwnd=10 state=slow_start
      200 ack 19
      200 send 19-30 => cwnd=12 state=slow_start
      300 ack 31
      300 send 31-44 => cwnd=14 state=slow_start ssthresh=-
      400 ack 45
      400 send 45-60 => cwnd=16 state=slow_start
      500 ack 61`,
      { place, stack },
    );
    expect(summary.initial_window).toBe(8);
  });

  it("ends in slow start when a classic stack gains two segments for each stretch ACK", () => {
    const round = (i) =>
      `${100 * i} send ${i * (i + 7) + 1}-${(i + 1) * (i + 8)}\n${100 * i + 100} ack ${(i + 1) * (i + 8) + 1}`;
    const { annotations } = play(lines(5, round), { place, stack: CLASSIC });
    expect(annotations.at(-2)).toMatchObject({ cwnd: 16, state: "slow_start" });
  });

  it("keeps the window of a sender that goes on with small messages", () => {
    const message = (i) => `${230 + 130 * i} send ${31 + 3 * i}-${33 + 3 * i} => cwnd=40 cwndBasis=modelled
      ${330 + 130 * i} ack ${34 + 3 * i}`;
    const opening = "0 send 1-10\n100 ack 11\n100 send 11-30\n200 ack 31";
    const { summary } = play(`${opening}\n${lines(12, message)}`, { place, stack: LINUX });
    expect(summary.limited_by).toBe("sender");
  });
});
