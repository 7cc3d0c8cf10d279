import { describe, expect, it } from "vitest";
import { AE, ECE, FIN, OPTIONS_CUT, SYN } from "../../src/decode/segment.js";
import { CLASSIC, LINUX } from "./support/analyze.js";
import { lines, OLD_SACK, opening } from "./support/opening.js";
import { play } from "./support/script.js";

const LONE_SURVIVOR = opening(7, 8, 9, 10, 11, 12, 13);
/** Runs the capture's clock `factor` times as fast, for a path of a millisecond or less. */
const faster = (factor) => (packets) => packets.map((packet) => ({ ...packet, time: packet.time / factor }));

describe("the conditions of tcpcsm's section III.E", () => {
  const resend = (script) => play(`${LONE_SURVIVOR}\n${script}`, { stack: OLD_SACK });

  it("hold for a resend of the left edge soon after a SACK", () => {
    resend("312 ack 7 sack 14\n362 send 7 => retransmission=fast event=sack_retransmit");
  });

  it("need data to have been SACKed", () => {
    play(`${LONE_SURVIVOR}\n312 ack 7\n312 send 7 => retransmission=timeout`);
    resend("312 ack 7\n362 send 7 => retransmission=timeout");
  });

  it("do not hold if the SACK is older than the last cumulative ACK", () => {
    play(`${opening()}\n300 ack 7 sack 8\n302 ack 9\n390 send 9 => retransmission=timeout`, { stack: OLD_SACK });
  });

  it("need the resend to be of the left edge", () => {
    play(`${opening(7, 9, 10, 11, 12, 13, 14)}\n300 ack 7 sack 8\n350 send 10 => retransmission=unknown`, {
      stack: OLD_SACK,
    });
  });

  it("need it within the time of the handshake", () => {
    resend("262 ack 7 sack 14\n382 send 7 => retransmission=timeout");
  });

  it("need no new data to have been sent since", () => {
    resend("312 ack 7 sack 14\n312 send 15\n362 send 7 => retransmission=timeout");
  });

  it("give way to a timer that is due", () => {
    resend("380 ack 7 sack 14\n430 send 7 => retransmission=timeout");
  });

  it("are not needed where the SACK itself releases the resend, as after limited transmit", () => {
    resend("312 ack 7 sack 14\n312 send 15\n312 send 7 => retransmission=fast");
  });
});

describe("a timer of 20 ms on a path of 1 ms", () => {
  const run = (script, stack = CLASSIC) => play(script, { stack, damage: faster(100) }).summary;

  it("fires after one duplicate ACK", () => {
    expect(run(`${LONE_SURVIVOR}\n312 ack 7\n2212 send 7 => retransmission=timeout`).timeouts).toBe(1);
  });

  it("fires after one SACK", () => {
    expect(run(`${LONE_SURVIVOR}\n312 ack 7 sack 14\n2212 send 7`, OLD_SACK).timeouts).toBe(1);
  });

  it("fires in fast recovery", () => {
    const sacks = lines(3, (i) => `300 ack 7 sack 8-${8 + i}`);
    const script = `${opening(7, 11, 12, 13, 14)}\n${sacks}\n300 send 7\n400 ack 11\n2400 send 11`;
    expect(run(script, OLD_SACK)).toMatchObject({ timeouts: 1, fast_recoveries: 1 });
  });

  it("is not a slow host, which takes several round trips to answer three duplicate ACKs", () => {
    const summary = run(`${opening(7)}\n${lines(3, () => "300 ack 7")}\n1100 send 7 => retransmission=fast`);
    expect(summary.timeouts).toBe(0);
  });
});

describe("duplicate ACKs", () => {
  it("start no recovery until the retransmission", () => {
    const { summary } = play(
      `${opening()}\n${lines(4, () => "300 ack 7")}\n304 ack 15\n304 send 15 => state=slow_start`,
    );
    expect(summary.fast_recoveries).toBe(0);
  });

  it("explain a resend that passes the capture point after the ACK of its data (figure 2)", () => {
    const script = `${opening()}\n${lines(3, () => "300 ack 7")}\n301 ack 15\n302 send 15\n302 send 7 => retransmission=fast`;
    expect(play(script).summary).toMatchObject({ fast_recoveries: 1, lost: 0 });
  });

  it("count once they have passed the capture point, though the timestamp echo lags behind them", () => {
    const script = `${opening(7)}\n${lines(3, (i) => `${300 + i} ack 7 sack 8-${8 + i}`)}\n302 send 7 => retransmission=fast`;
    // A sender keeps its old echo while the peer's own data has a hole (RFC 7323 §4.3).
    const stale = (packets) => {
      const data = packets.filter(({ segment }) => segment.length > 0);
      data.at(-1).segment.tsEcr = data.at(-2).segment.tsEcr;
      return packets;
    };
    play(script, { stack: LINUX, place: "middle", damage: stale });
  });

  it("need not be three where the flight is too small to draw three (RFC 5827)", () => {
    play("0 send 1 lost\n0 send 2\n100 ack 1\n100 send 1 => retransmission=fast");
  });

  it("do not explain a resend that waited long after them", () => {
    play(`${opening(7)}\n${lines(3, () => "350 ack 7")}\n430 send 7 => retransmission=timeout`);
  });
});

describe("a retransmission that is lost again", () => {
  /** Recovery goes on, each SACK releasing new data, and the SACKs from 400 ms on show that the resend is lost too. */
  const stalled = (last) => `${opening(7)}
    ${lines(3, (i) => `${300 + i} ack 7 sack 8-${8 + i}`)}
    302 send 7
    ${lines(last - 10, (i) => {
      const ms = 303 + 100 * Math.floor(i / 4) + (i % 4);
      return `${ms} ack 7 sack 8-${11 + i}\n${ms} send ${15 + i}`;
    })}`;
  /** The options of its SYN mark it as Linux, though it starts from two segments. */
  const withRack = {
    stack: LINUX,
    damage: (packets) => {
      for (const { segment } of packets) if (segment.flags & SYN) segment.optionsLength = 20;
      return packets;
    },
  };
  const BOTH = [{ stack: OLD_SACK }, withRack];
  const TIMED_OUT = `${stalled(22)}\n540 send 7 => retransmission=timeout`;

  it("is a timeout's if the sender passed it over for new data, whatever its SYN looks like", () => {
    for (const options of BOTH) expect(play(TIMED_OUT, options).summary.timeouts).toBe(1);
  });

  it("is a timeout's on a stack without RACK, even on the heels of an ACK", () => {
    play(`${stalled(14)}\n540 ack 7 sack 8-15\n540 send 7 => retransmission=timeout`, { stack: OLD_SACK });
  });

  it("is RACK's if it follows the first sign of the loss", () => {
    play(`${stalled(14)}\n540 ack 7 sack 8-15\n540 send 7 => retransmission=fast`, withRack);
  });

  it("is no timeout's if more data follows at once", () => {
    const script = `${stalled(22)}\n540 send 7 => retransmission=fast\n541 send 27`;
    for (const options of BOTH) expect(play(script, options).summary.timeouts).toBe(0);
  });

  it("goes back to the same fast recovery if an ACK draws it once more after the timeout", () => {
    const script = `${TIMED_OUT}\n603 ack 7 sack 8-23\n603 send 7 => retransmission=fast state=fast_recovery`;
    expect(play(script, { stack: OLD_SACK }).summary).toMatchObject({ timeouts: 1, fast_recoveries: 1 });
  });
});

it("takes a resend on the ACK that ends a recovery for a repair, since no timer can have run", () => {
  const script = `${opening(7)}
    ${lines(7, (i) => `${300 + i} ack 7 sack 8-${8 + i}`)}
    306 send 7
    306 send 15-16
    406 ack 15 => event=recovery_end
    406 send 15 => retransmission=fast`;
  expect(play(script, { stack: OLD_SACK }).summary.timeouts).toBe(0);
});

it("finds the last segment lost before the capture point by the SACK of the FIN after it", () => {
  const script = `0 send 1-3
    0 send 4 lost
    0 send 5 bytes 1
    100 ack 4
    101 ack 4 sack 5
    126 send 4 => lost=1`;
  const fin = (packets) => {
    for (const { segment } of packets) {
      if (segment.length === 1) Object.assign(segment, { length: 0, flags: segment.flags | FIN });
      if (segment.sackCount > 0) segment.sackEdges[1] = segment.sackEdges[0] + 1;
    }
    return packets;
  };
  const { summary } = play(script, { stack: LINUX, place: "receiver", damage: fin });
  expect(summary).toMatchObject({ retransmissions: 1, lost: 1 });
});

it("sees no timeout, no cut and no loss event when a flight is resent for a smaller MTU", () => {
  const smaller = (packets) => {
    const resends = packets.filter(({ segment }) => segment.length === 800);
    for (const [i, { segment }] of resends.entries()) segment.seq = 1 + 800 * i;
    return packets;
  };
  const script = "0 send 1-4\n30 send 1-5 bytes 800 => retransmission=unknown state=slow_start\n130 ack 5";
  const { summary } = play(script, { stack: LINUX, damage: smaller });
  expect(summary).toMatchObject({ timeouts: 0, fast_recoveries: 0, tcp_friendly: { loss_events: 0 } });
});

it("sees no probe in a steady stream whose every second segment is acknowledged", () => {
  const script = lines(
    20,
    (i) => `${2000 * i} send ${2 * i + 1}\n${2000 * i + 1000} send ${2 * i + 2}\n${2000 * i + 1100} ack ${2 * i + 3}`,
  );
  expect(play(script, { stack: LINUX, damage: faster(100) }).summary.tail_loss_probes).toBe(0);
});

it.each([
  ["a probe", "502 send 12 => retransmission=probe"],
  ["the network", "502 send 13"],
])("does not undo a cut for a DSACK of later data, which %s doubled", (_, line) => {
  const script = `0 send 1 lost
    0 send 2-10
    ${lines(3, (i) => `${100 + i} ack 1 sack 2-${2 + i}`)}
    102 send 1
    202 ack 11
    202 send 11-12
    ${line}
    503 ack 13 echo 202
    602 ack 13 dsack 12 => event=dsack`;
  expect(play(script, { stack: LINUX }).summary).toMatchObject({ undos: 0, lost: 1 });
});

it("reads ECE as congestion in mid-connection, unless AE shows it to be part of Accurate ECN's counter", () => {
  const script = `0 send 1-10\n${lines(30, (i) => `${100 + 10 * i} ack ${i + 2} ece\n${100 + 10 * i} send ${i + 11}`)}`;
  const reductions = (flag) => {
    const damage = (packets) => {
      for (const { segment } of packets) if (segment.flags & ECE) segment.flags |= flag;
      return packets.slice(3);
    };
    return play(script, { stack: LINUX, damage }).summary.ecn_reductions;
  };
  expect(reductions(0)).toBeGreaterThan(0);
  expect(reductions(AE)).toBe(0);
});

it("takes a frame with the IP ID of the one before for the network's copy", () => {
  const twice = (packets) =>
    packets.flatMap((each, i) => (i === 10 ? [each, { ...each, time: each.time + 0.002 }] : [each]));
  const { summary, annotations } = play(opening(), { damage: twice });
  expect([summary.retransmissions, annotations[11].event]).toEqual([0, "duplicate"]);
});

it("takes a segment with an older IP ID for reordered, however late it comes", () => {
  const script = `${opening().replace("200 send 7", "200 send 7 late 90 => event=reordered")}\n390 ack 15`;
  expect(play(script, { place: "middle" }).summary).toMatchObject({ reordered: 1, retransmissions: 0 });
});

it("takes a resend for the timer's if no ACK drew it and nothing overtook its last copy, however soon it comes", () => {
  const script = `${opening(7, 9)}
    300 ack 7 sack 8
    301 ack 7 sack 10 8
    302 ack 7 sack 10-11 8
    302 send 7 => retransmission=fast
    402 ack 9 sack 10-14
    402 send 9 => retransmission=fast
    450 send 9 => retransmission=timeout
    502 ack 15`;
  expect(play(script, { stack: OLD_SACK }).summary.timeouts).toBe(1);
});

it("takes a resend on the second duplicate ACK for a fast one, if the snap length may have cut off SACK blocks", () => {
  const script = `0 send 1-2\n100 ack 3\n100 send 3 lost\n100 send 4-5\n250 ack 3\n250 send 6\n350 ack 3\n350 send 3\n450 ack 7`;
  const cut = (packets) =>
    packets.map(({ segment, ...rest }) => ({ ...rest, segment: Object.assign(segment, { quirks: OPTIONS_CUT }) }));
  expect(play(script).summary).toMatchObject({ timeouts: 1, fast_recoveries: 0 });
  expect(play(script, { damage: cut }).summary).toMatchObject({ timeouts: 0, fast_recoveries: 1 });
});
