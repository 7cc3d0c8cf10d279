import { describe, expect, it } from "vitest";
import { CLASSIC, LINUX } from "./support/analyze.js";
import { dice } from "./support/dice.js";
import { lines } from "./support/opening.js";
import { replay } from "./support/recording.js";
import { play } from "./support/script.js";
import { covered, simulate } from "./support/simulator.js";

it("pairs each segment with the ACK that released it, not with the nearest", () => {
  const { summary, annotations } = play(
    `0 send 1-2
    100 ack 2
    100 send 3-4 => trigger=6 cwnd=3 rtt=0.100
    110 ack 3
    110 send 5-6 => trigger=7 cwnd=4
    200 ack 5
    210 ack 7`,
    { place: "receiver" },
  );
  expect(summary.pairing).toBe("tcpdep");
  expect(annotations[7].triggerDelay).toBeCloseTo(0.1, 3);
});

describe.each(["middle", "receiver"])("behind a full queue, where timing says nothing, at the %s", (place) => {
  it("follows the window by the sender's rules", () => {
    const { cwndError, rightTriggers, annotations } = simulate({ queue: 30, service: 0.008 }).at(place);
    expect(cwndError).toBeLessThan(0.03);
    expect(rightTriggers).toBeGreaterThan(0.8);
    // It is the model that chose among the ACKs, and the annotation says so.
    expect(annotations.filter(({ cwndBasis }) => cwndBasis === "observed").length).toBeLessThan(annotations.length / 2);
  });

  it("keeps the window in its range, and gives no wrong name, where two controls fit", () => {
    const { open, summary } = simulate({ queue: 20, service: 0.01 }).at(place);
    expect(covered(open)).toBeGreaterThan(0.99);
    expect(["newreno", "unknown"]).toContain(summary.flavor);
  });
});

it("brings a path's window down to the flight that a fast retransmit shows", () => {
  const drop = (n, resent) => !resent && n % 100 === 99;
  const { cwndError, rightTriggers } = simulate({ segments: 500, queue: 100, service: 0.006, drop }).at("receiver");
  expect(cwndError).toBeLessThan(0.03);
  expect(rightTriggers).toBeGreaterThan(0.75);
});

describe("on recordings of Linux without timestamps", () => {
  it("finds four triggers in five under random loss, by timing and PSH marks", async () => {
    const { cwndError, rightTriggers } = await replay("linux-cubic-nots-random/receiver");
    expect(cwndError).toBeLessThan(0.03);
    expect(rightTriggers).toBeGreaterThan(0.8);
  });

  it("keeps to the window that the next loss will show, where Wi-Fi spoils the timing", async () => {
    const { cwndError } = await replay("everyday-cubic-nots-wifi/middle");
    expect(cwndError).toBeLessThan(0.06);
  });
});

it.each([1, 2, 3, 4, 5])("copes with ACKs lost after the capture point (seed %i)", (seed) => {
  const random = dice(seed);
  const transfer = simulate({
    service: 0.001,
    queue: 100,
    drop: () => random.chance(0.005),
    dropAck: () => random.chance(0.03),
  });
  const { cwndError, summary } = transfer.at("receiver");
  expect(cwndError).toBeLessThan(0.05);
  expect(Math.abs(summary.lost - transfer.lost)).toBeLessThanOrEqual(1);
});

it("gives no trigger for what the application or a timer sent", () => {
  const { summary } = play(
    `0 send 1 bytes 1000
    100 ack 2
    700 send 2 => trigger=- rtt=0.100
    700 send 3 lost
    700 send 4 => trigger=-
    800 ack 3
    801 ack 3
    1800 send 3 => trigger=- retransmission=timeout
    1900 ack 5`,
    { place: "receiver" },
  );
  expect(summary.tcpdep).toMatchObject({ triggered: 1, untriggered: 3 });
});

it("leaves a server's thinking time out of the round trip", () => {
  const { summary } = play("90 send 1 => trigger=- rtt=0.100\n190 ack 2", { place: "receiver" });
  expect(summary.rtt.median).toBeCloseTo(0.1, 3);
});

it("finds the pairing again after a burst that no window allows", () => {
  // The sender ignores the receiver's window and its own.
  const { summary } = play(
    `0 send 1-2
    100 ack 2
    100 send 3-40
    200 ack 41
    200 send 41-42
    300 ack 43
    300 send 43-45 => trigger=48 inFlight=3 rtt=0.100
    400 ack 46`,
    { place: "middle", stack: { ...CLASSIC, window: 2000 } },
  );
  expect(summary.lost).toBe(0);
});

it("starts again from the ACK that timing shows, when a path has fallen a round behind", () => {
  // The sender answers only the last of a train of ACKs, and a path that answers them in order is left with the rest.
  const { annotations, summary } = play(
    `0 send 1-10
    ${lines(9, (i) => `${100 + 2 * i} ack ${2 + i}`)}
    116 send 11-12
    118 ack 11
    118 send 13
    216 ack 13
    216 send 14-15 => trigger=27
    218 ack 14
    218 send 16
    318 ack 17`,
    { place: "middle" },
  );
  expect(annotations[29].triggerDelay).toBeCloseTo(0.05, 3);
  expect(summary.tcpdep.restarts).toBeGreaterThan(0);
});

it("says that it cannot know, with no handshake, no timestamps and no loss", () => {
  const { summary } = play(
    `0 send 1-4
    100 ack 3
    100 send 5-8 => cwndBasis=lower_bound rtt=- trigger=- state=-
    200 ack 9`,
    { place: "receiver", stack: { ...LINUX, timestamps: false }, damage: (packets) => packets.slice(3) },
  );
  expect(summary.warnings.join()).toContain("position_unknown");
  expect(summary.max_cwnd).toBeUndefined();
});
