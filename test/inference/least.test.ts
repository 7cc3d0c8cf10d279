import { describe, expect, it } from "vitest";
import { CLASSIC, CLASSIC_SACK } from "./support/analyze.js";
import { lines, OLD_SACK } from "./support/opening.js";
import { play } from "./support/script.js";

describe.each(["sender", "middle", "receiver"])("LEAST at the %s", (place) => {
  it("counts the duplicate ACK of a needless resend after a timeout (figure 4)", () => {
    const { summary } = play(
      `0 send 1-4
      100 ack 5
      100 send 5-6 lost
      100 send 7
      100 send 8 lost
      200 ack 5
      500 send 5 => needless=false
      600 ack 6
      600 send 6 => needless=false
      600 send 7 => needless=true
      700 ack 8
      700 send 8 => needless=false lost=3
      701 ack 8
      800 ack 9`,
      { place },
    );
    expect(summary.least).toEqual({ variant: "reno", needless: 1, lost: 3, loss_rate: 0.25 });
  });

  it("is not misled by a duplicate ACK for a resend that was lost again (figure 6)", () => {
    const { summary } = play(
      `0 send 1-4
      100 ack 5
      100 send 5-7 lost
      100 send 8
      200 ack 5
      500 send 5
      600 ack 6
      600 send 6 lost
      600 send 7 => needless=false
      700 ack 6
      1100 send 6 => retransmission=timeout
      1200 ack 9`,
      { place },
    );
    expect(summary).toMatchObject({ lost: 4, least: { needless: 0 } });
  });

  // Table 1: with 1, 4, 7, 9 and 13 missing, the block for 5-6 drops out of the SACK option, and 5 is resent.
  const table1 = (verdict) => `0 send 1 lost
    0 send 2-3
    0 send 4 lost
    0 send 5-6
    0 send 7 lost
    0 send 8
    0 send 9 lost
    0 send 10-12
    0 send 13 lost
    0 send 14
    100 ack 1 sack 2-3
    104 ack 1 sack 5-6 2-3
    106 ack 1 sack 8 5-6 2-3
    108 ack 1 sack 10-12 8 5-6
    110 ack 1 sack 14 10-12 8
    1000 send 1
    1100 ack 4 sack 14 10-12 8
    1100 send 4 => needless=false
    1100 send 5 => needless=true
    1200 ack 7 sack 14 10-12 8
    1200 send 7
    1200 send 9
    1201 ack 7 ${verdict} sack 14 10-12 8
    1300 ack 9 sack 14 10-12
    1300 send 13 => lost=5
    1301 ack 13 sack 14
    1400 ack 15`;

  it.each([
    ["sack", ""],
    ["dsack", "dsack 5"],
  ])("finds table 1's needless resend by the %s variant", (variant, verdict) => {
    const { summary } = play(table1(verdict), { place, stack: CLASSIC_SACK });
    expect(summary.least).toMatchObject({ variant, needless: 1, lost: 5 });
  });

  it("ignores a DSACK for data that was never resent", () => {
    const { summary } = play(
      `0 send 1-2
      0 send 3 lost
      0 send 4
      100 ack 3
      101 ack 3 dsack 2
      102 ack 3 sack 4
      1100 send 3
      1200 ack 5`,
      { place, stack: CLASSIC_SACK },
    );
    expect(summary.least).toMatchObject({ variant: "dsack", needless: 0, lost: 1 });
  });
});

describe("where only the ACK that it draws shows a resend to be needless", () => {
  const least = (script, stack = OLD_SACK) => play(script, { stack }).summary.least;
  // Segment 3 had arrived, but the ACK that said so was lost.
  const RESENT = `0 send 1-5
    1000 send 1
    1100 ack 2
    1100 send 2-3
    1200 ack 4`;

  it("counts a redundant ACK", () => {
    expect(least(`${RESENT}\n1201 ack 4`)).toMatchObject({ variant: "sack", needless: 1, lost: 2 });
  });

  it("does not count an ACK with new SACK information", () => {
    expect(least(`${RESENT}\n1201 ack 4 sack 5`)).toMatchObject({ variant: "sack", needless: 0 });
  });

  it("counts a DSACK", () => {
    expect(least(`${RESENT}\n1201 ack 4 dsack 3`)).toMatchObject({ variant: "dsack", needless: 1, lost: 2 });
  });

  it("does not count a DSACK for another segment, which the network doubled", () => {
    expect(least(`${RESENT}\n1201 ack 6\n1202 ack 6 dsack 5`).needless).toBe(0);
  });

  it("starts afresh at the first DSACK (section 6)", () => {
    expect(least(`${RESENT}\n1201 ack 4\n1202 ack 6\n1203 ack 6 dsack 5`).needless).toBe(0);
  });

  it("counts no redundant ACK from a receiver that has sent a DSACK", () => {
    const script = RESENT.replace("1100 ack 2", "1100 ack 2\n1100 ack 2 dsack 1");
    expect(least(`${script}\n1201 ack 4`).needless).toBe(1);
  });

  it("counts a duplicate ACK without SACK, but no more of them than there were resends (section 4.1)", () => {
    expect(least(`${RESENT}\n1201 ack 4`, CLASSIC)).toMatchObject({ variant: "reno", needless: 1 });
    expect(least(`${RESENT}\n${lines(5, (i) => `${1201 + i} ack 4`)}`, CLASSIC).needless).toBe(1);
  });

  it("does not count the duplicate ACKs that still stream in as the timer fires (section 4.1)", () => {
    expect(least("0 send 1-5\n1000 send 1\n1060 ack 1\n1061 ack 1\n1100 ack 6", CLASSIC).needless).toBe(0);
  });
});

it("needs no ACK at the receiver, where the capture shows which copies arrived", () => {
  const script = "0 send 1 lost\n0 send 2 lost\n0 send 3\n100 ack 1\n1000 send 1\n1100 ack 2\n1100 send 2-3";
  expect(play(script, { place: "receiver" }).summary.least).toMatchObject({ needless: 1, lost: 2 });
});
