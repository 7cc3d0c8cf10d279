import { describe, expect, it } from "vitest";
import { LINUX } from "./support/analyze.js";
import { play } from "./support/script.js";

describe.each([
  ["sender", true],
  ["middle", true],
  ["receiver", true],
  ["receiver", false],
])("a Linux sender at the %s, timestamps %s", (place, timestamps) => {
  const run = (script, stack = {}) => play(script, { stack: { ...LINUX, timestamps, ...stack }, place }).summary;

  it("counts every acknowledged segment in slow start", () => {
    const summary = run(`0 send 1-10 => cwnd=10 inFlight=10 state=slow_start
      100 ack 5
      100 send 11-18 => cwnd=14 inFlight=14 rtt=0.100
      110 ack 11
      110 send 19-30 => cwnd=20
      200 ack 19
      210 ack 31`);
    expect(summary.initial_window).toBe(10);
  });

  it("retransmits by RACK's timer after a single SACK", () => {
    const summary = run(`0 send 1-3
      0 send 4 lost
      0 send 5
      100 ack 4
      101 ack 4 sack 5
      126 send 4 => retransmission=fast event=sack_retransmit ssthresh=7
      226 ack 6 => event=recovery_end`);
    expect(summary).toMatchObject({ fast_recoveries: 1, timeouts: 0, lost: 1 });
  });

  it("tells a tail loss probe from a timeout, and cuts when it has repaired a loss", () => {
    const summary = run(`0 send 1-4
      0 send 5 lost
      100 ack 5
      500 send 5 => retransmission=probe event=tail_loss_probe cwnd=10
      600 ack 6
      650 send 6
      750 ack 7 => event=probe_repaired_loss
      800 send 7 => cwnd=7 state=congestion_avoidance`);
    expect(summary).toMatchObject({ tail_loss_probes: 1, timeouts: 0, lost: 1 });
  });

  it("takes a resend of the first segment for a timeout", () => {
    const summary = run(`0 send 1-4
      200 send 4 => retransmission=probe
      500 send 1 => retransmission=timeout cwnd=1 ssthresh=7`);
    expect(summary).toMatchObject({ tail_loss_probes: 1, timeouts: 1 });
  });

  it("reduces once for a window of ECN echoes", () => {
    const summary = run(
      `0 send 1-10
      100 ack 3 ece => event=ecn_echo
      100 send 11-12 => state=ecn_reduction ssthresh=7
      110 ack 11 ece
      110 send 13-17
      200 ack 13 => event=recovery_end
      200 send 18-19 => state=congestion_avoidance cwnd=7`,
      { ecn: true },
    );
    expect(summary).toMatchObject({ ecn_reductions: 1, lost: 0 });
  });

  it("undoes a cut when a DSACK shows that it was needless", () => {
    const summary = run(`0 send 1-10
      100 ack 1 sack 2-4
      100 send 1 => retransmission=fast needless=true
      190 ack 11 echo 100
      200 ack 11 dsack 1 => event=undo_dsack
      200 send 11-20 => cwnd=10 state=slow_start lost=0`);
    expect(summary.undos).toBe(1);
  });

  it("restarts from the initial window after an idle time", () => {
    const summary = run(`0 send 1-10
      100 ack 11
      100 send 11-30
      200 ack 31
      5000 send 31 => event=idle_restart cwnd=10
      5000 send 32-40`);
    expect(summary).toMatchObject({ limited_by: "sender", finding: expect.stringContaining("no more to send") });
  });

  it("is held by the receiver's window, and then does not claim to see cwnd", () => {
    const rounds = [1, 2, 3, 4].map((i) => `${100 * i} ack ${8 * i + 1}\n${100 * i} send ${8 * i + 1}-${8 * i + 8}`);
    const summary = run(`0 send 1-8\n${rounds.join("\n")} => limitedBy=receiver cwndBasis=modelled cwnd=18`, {
      window: 63,
    });
    expect(summary).toMatchObject({
      limited_by: "receiver",
      flavor: "unknown",
      finding: expect.stringContaining("receiver's window"),
    });
  });
});

it("undoes a timeout when a timestamp shows that the original arrived (Eifel)", () => {
  const { summary } = play(
    `0 send 1-10
    400 send 1 => retransmission=timeout needless=true
    600 ack 3 echo 0 => event=undo_eifel cwnd=12 state=slow_start`,
    { stack: LINUX },
  );
  expect(summary).toMatchObject({ timeouts: 1, undos: 1, lost: 0 });
});

it("slides cwnd down through recovery (PRR)", () => {
  const sacks = [5, 6, 7, 8, 9, 10].map((last) => `${100 + last} ack 1 sack 2-${last}`);
  const { annotations } = play(
    `0 send 1-10
    104 ack 1 sack 2-4
    104 send 1
    ${sacks.map((ack, i) => `${ack}\n${105 + i} send ${11 + i}`).join("\n")}
    204 ack 11 => cwnd=7 state=congestion_avoidance`,
    { stack: LINUX },
  );
  expect(annotations.filter(({ state }) => state === "fast_recovery").every(({ cwnd }) => cwnd === 7)).toBe(true);
});
