import { describe, expect, it } from "vitest";
import { SYN } from "../../src/decode/segment.js";
import { CLASSIC, CLASSIC_SACK, LINUX } from "./support/analyze.js";
import { OLD_SACK, opening } from "./support/opening.js";
import { play } from "./support/script.js";

const WINDOWS_XP = { ...CLASSIC_SACK, ttl: 128, window: 65535 };
/** Its SYN has eight bytes of options: the segment size, and leave to use SACK. */
const plainSyn = (packets) => {
  for (const { segment } of packets) if (segment.flags & SYN) segment.optionsLength = 8;
  return packets;
};

describe.each([
  ["sender", false],
  ["middle", false],
  ["middle", true],
])("tcpcsm's scenarios, at the %s, timestamps %s", (place, timestamps) => {
  const run = (stack, script) => play(script, { stack: { ...stack, timestamps }, place, damage: plainSyn }).summary;

  it.each([
    ["A: a timeout without SACK", CLASSIC],
    ["B: a timeout with SACK", CLASSIC_SACK],
  ])("%s", (_, stack) => {
    const summary = run(
      stack,
      `${opening()}
      1212 send 7 => retransmission=timeout state=timeout_recovery cwnd=1 ssthresh=4 trigger=-
      1312 ack 8
      1312 send 8-9 => retransmission=after_timeout cwnd=2`,
    );
    expect(summary).toMatchObject({ timeouts: 1, fast_recoveries: 0, retransmissions: 3 });
  });

  it("C: a timeout after one duplicate ACK", () => {
    const summary = run(
      CLASSIC,
      `${opening(7, 8, 9, 10, 11, 12, 13)}
      312 ack 7 => event=duplicate_ack
      1212 send 7 => retransmission=timeout event=timeout`,
    );
    expect(summary).toMatchObject({ timeouts: 1, fast_recoveries: 0 });
  });

  it("D: a timeout that repeats", () => {
    const summary = run(
      CLASSIC,
      `${opening(7, 8, 9, 10, 11, 12, 13)}
      312 ack 7
      1212 send 7 => retransmission=timeout
      3212 send 7 => retransmission=timeout cwnd=1`,
    );
    expect(summary).toMatchObject({ timeouts: 2, lost: 2 });
  });

  it("E: a timeout after a fast retransmit", () => {
    const summary = run(
      CLASSIC,
      `${opening(7, 11, 12, 13)}
      300 ack 7
      304 ack 7
      304 ack 7
      304 send 7 => retransmission=fast
      312 ack 7
      404 ack 11
      1404 send 11 => retransmission=timeout state=timeout_recovery`,
    );
    expect(summary).toMatchObject({ timeouts: 1, fast_recoveries: 1 });
  });

  it("F: a timeout for a segment that fast recovery resent", () => {
    const summary = run(
      CLASSIC,
      `${opening(7, 11, 12, 13)}
      300 ack 7
      304 ack 7
      304 ack 7
      304 send 7 => retransmission=fast state=fast_recovery
      312 ack 7
      1304 send 7 => retransmission=timeout state=timeout_recovery`,
    );
    expect(summary).toMatchObject({ timeouts: 1, fast_recoveries: 1, lost: 2 });
  });

  it("G: Windows XP's fast retransmit after two duplicate ACKs", () => {
    // Delayed as if by a queue, so that only the SYN's fingerprint can tell it from a timeout.
    const script = (claims) => `${opening(7, 8, 9, 10, 11, 12)}
      400 ack 7
      404 ack 7
      440 send 7 => ${claims}`;
    expect(run(WINDOWS_XP, script("retransmission=fast event=fast_retransmit")).fast_recoveries).toBe(1);
    expect(run(CLASSIC, script("retransmission=timeout")).timeouts).toBe(1);
  });

  it("H: a standard fast retransmit", () => {
    const summary = run(
      CLASSIC,
      `${opening(7)}
      300 ack 7
      304 ack 7
      304 ack 7
      304 send 7 => retransmission=fast event=fast_retransmit state=fast_recovery ssthresh=4 cwnd=7
      308 ack 7
      308 ack 7
      308 send 15 => retransmission=- cwnd=9
      404 ack 15 => event=recovery_end
      404 send 16-18 => state=congestion_avoidance`,
    );
    expect(summary).toMatchObject({ timeouts: 0, fast_recoveries: 1, lost: 1 });
  });

  it("I: a partial ACK", () => {
    const summary = run(
      CLASSIC,
      `${opening(7, 11)}
      300 ack 7
      304 ack 7
      304 ack 7
      304 send 7 => retransmission=fast
      308 ack 7
      404 ack 11 => event=partial_ack
      404 send 11 => retransmission=fast state=fast_recovery event=-
      504 ack 15 => event=recovery_end`,
    );
    expect(summary).toMatchObject({ timeouts: 0, fast_recoveries: 1, lost: 2 });
  });

  it("J: a fast retransmit on one SACK", () => {
    const summary = run(
      CLASSIC_SACK,
      `${opening(7, 8, 9, 10, 11, 12, 13)}
      312 ack 7 sack 14
      312 send 7 => retransmission=fast event=sack_retransmit`,
    );
    expect(summary).toMatchObject({ timeouts: 0, fast_recoveries: 1 });
  });

  it("K: a needless retransmission, reported by DSACK", () => {
    const summary = run(
      OLD_SACK,
      `0 send 1-2
      100 ack 2
      1100 send 2 => retransmission=timeout needless=true lost=0
      1200 ack 3 dsack 2 echo 1100 => event=undo_dsack`,
    );
    expect(summary).toMatchObject({ retransmissions: 1, lost: 0 });
  });

  it("L: F-RTO finds a timeout spurious", () => {
    const summary = run(
      CLASSIC,
      `${opening()}
      1212 send 7 => retransmission=timeout
      1400 ack 8 echo 200
      1400 send 15-16 => retransmission=-
      1404 ack 9 echo 200 => event=undo_frto
      1404 send 17-18 => state=slow_start retransmission=-`,
    );
    expect(summary).toMatchObject({ timeouts: 1, undos: 1 });
  });

  it("M: reordering", () => {
    const summary = run(
      CLASSIC,
      `0 send 1-2
      100 ack 2
      100 send 3 late 6 => retransmission=- event=${place === "sender" ? "-" : "reordered"}
      100 send 4
      104 ack 3
      104 send 5-6
      200 ack 3
      204 ack 3
      206 ack 7`,
    );
    expect(summary).toMatchObject({ retransmissions: 0, lost: 0, reordered: place === "sender" ? 0 : 1 });
  });
});

it("sees loss before the capture point, and counts it", () => {
  const { summary } = play(
    `${opening(7).replace("200 send 8", "200 send 8 => event=loss_before_capture")}
    300 ack 7
    304 ack 7
    304 ack 7
    304 send 7 => retransmission=fast lost=1`,
    { place: "middle" },
  );
  expect(summary).toMatchObject({ data_segments: 15, lost: 1, warnings: [] });
});

it.each(["zero", "none"])("tells reordering from retransmission by time where IP IDs are %s", (ids) => {
  const { summary } = play(
    `0 send 1 late 5 => event=reordered
    0 send 2 lost
    0 send 3-5
    100 ack 1 sack 3
    100 ack 1 sack 3-4
    100 ack 1 sack 3-5
    105 ack 2 sack 3-5
    105 send 2 => retransmission=fast`,
    { place: "middle", stack: { ...LINUX, timestamps: false, ids } },
  );
  expect(summary).toMatchObject({ reordered: 1, lost: 1 });
});
