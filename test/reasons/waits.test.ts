import { describe, expect, it } from "vitest";
import { account } from "./account.js";
import { repeat, talk } from "./talk.js";

describe.each(["sender", "middle", "receiver"])("what a wait goes on, at the %s", (place) => {
  const said = (text, options = {}) => account(talk(text, { place, ...options }), options);

  it("is the server's thinking, from the request to the reply, and the frame that ends it says so", () => {
    const { top, seconds, annotations, firstFrame, finding } = said(`
      5000 ask 300
      8000 send 2500
      8100 ack`);
    expect(top).toBe("response_time");
    expect(seconds.response_time).toBeCloseTo(3, 2);
    expect(seconds.idle).toBeGreaterThanOrEqual(4.99);
    expect(annotations[firstFrame.response_time - 1].reason).toBe("response_time");
    expect(finding).toMatch(/^The server was preparing its answer for 9\d% of 3\.\d+ s, idle time aside\./);
  });

  it("is still that after a first few bytes, as HTTP/2 sends them", () => {
    const { seconds } = said(`
      0 ask 300
      1 send 40
      101 ack
      2000 send 2500
      2100 ack`);
    expect(seconds.response_time).toBeGreaterThan(1.85);
  });

  it("is a slow query, however short its answer", () => {
    expect(said("0 ask 40\n10000 send 11\n10100 ack\n10200 ask 40\n10201 send 11\n10301 ack").top).toBe(
      "response_time",
    );
  });

  it("is the application, if nothing was asked", () => {
    const { top, seconds } = said(repeat(5, (n) => `${n * 2000} send 2500\n${n * 2000 + 100} ack`));
    expect(top).toBe("application");
    expect(seconds.application).toBeCloseTo(8.1, 1);
  });

  it("is nothing, before a heartbeat or a goodbye", () => {
    const { seconds } = said(`
      0 ask 300
      1 send 2500
      101 ack
      30000 send 39
      30100 ask 39
      60000 send 39
      60100 ask 39
      90000 send 24
      90000 close
      90100 ack`);
    expect(seconds.idle).toBeGreaterThan(89);
  });

  it("is nothing before a server gives up on a client that never asked", () => {
    expect(said("5500 send 187\n5500 close\n5600 ack").seconds.idle).toBeCloseTo(5.5, 1);
  });

  it("is not the timer's, if that only ran ahead of a delayed ACK", () => {
    const { seconds } = said("0 ask 300\n1 send 170\n290 send 170 from 0\n301 ack\n390 ack sack 0 170\n5000 close");
    expect(seconds.timeout).toBeUndefined();
  });

  it("is nothing for a client that waits for its reply, or rests after it", () => {
    const script = "0 ask 300\n100 send 0\n2000 send 500\n2100 ack\n20000 ask 300\n20001 send 500\n20101 ack";
    const { seconds, text } = said(script, { client: true });
    expect(seconds.idle).toBeGreaterThan(19.5);
    expect(text.response_time).toBeUndefined();
  });

  it("is not a send buffer where equal replies follow their requests at once", () => {
    const { seconds } = said(repeat(30, (n) => `${n * 100} ask 200\n${n * 100} send 4500`));
    expect(seconds.send_buffer).toBeUndefined();
  });

  it("is Nagle's algorithm where a second small write leaves on a delayed ACK", () => {
    const turn = (at) => `${at} ask 200\n${at} send 150\n${at + 300} ack\n${at + 300} send 150`;
    const { seconds, finding } = said(`${repeat(10, (n) => turn(n * 400))}\n4000 ask 200`);
    expect(seconds.nagle).toBeCloseTo(2, 1);
    expect(finding).toContain("delayed ACK");
  });

  it("is not Nagle's algorithm where the ACK came at once", () => {
    const turn = (at) => `${at} ask 200\n${at} send 150\n${at + 100} ack\n${at + 100} send 150`;
    expect(said(`${repeat(10, (n) => turn(n * 200))}\n2000 ask 200`).seconds.nagle).toBeUndefined();
  });

  it("is the reader, while the window is shut", () => {
    const { top, seconds } = said(`
      0 send 4000
      100 ack window 0
      2100 ack
      2100 send 1500
      2200 ack`);
    expect(top).toBe("slow_reader");
    expect(seconds.slow_reader).toBeCloseTo(2, 2);
  });
});

describe("a wait", () => {
  const said = (text, options = {}) => account(talk(text, options));
  const vanishing =
    "100 send 1460 lost\n500 send 1460 from @ lost\n1300 send 1460 from @ lost\n2900 send 1460 from @ lost";

  it("for a lost SYN is the handshake's", () => {
    const { top, seconds, finding, annotations } = said("-1100 syn\n0 ask 200\n1 send 500\n101 ack");
    expect(top).toBe("handshake");
    expect(seconds.handshake).toBeCloseTo(1.1, 3);
    expect(finding).toContain("resent once");
    expect(annotations.slice(0, 4).map(({ reason }) => reason)).toEqual(Array(4).fill("handshake"));
  });

  it("for a lost tail is the timer's", () => {
    const { top, seconds } = said(`
      0 send 2000
      0 send 500 lost
      100 ack 2000
      900 send 500 from 2000
      1000 ack`);
    expect(top).toBe("timeout");
    expect(seconds.timeout).toBeCloseTo(0.9, 1);
  });

  it("is a black hole where large segments get through only when they are cut smaller", () => {
    const script = `
      0 send 300
      100 ack
      100 send 1460 lost
      500 send 1460 from 300 lost
      1300 send 1460 from 300 lost
      2900 send 1000 from 300
      2900 send 460 from 1300
      3000 ack`;
    expect(said(script, { mss: 1460 }).seconds.black_hole).toBeCloseTo(2.9, 1);
  });

  it("that lasts to the end counts, and is a black hole if only small segments ever arrived", () => {
    const { top, seconds, finding } = said(`0 send 300\n100 ack\n${vanishing.replaceAll("@", "300")}`, { mss: 1460 });
    expect({ top, seconds: seconds.black_hole.toFixed(1) }).toEqual({ top: "black_hole", seconds: "2.8" });
    expect(finding).toContain("MTU");
  });

  it("is an outage if a segment as large had arrived", () => {
    expect(said(`0 send 1460\n100 ack\n${vanishing.replaceAll("@", "1460")}`, { mss: 1460 }).top).toBe("timeout");
  });

  it("in an outage is not the application's, though that goes on writing", () => {
    const { seconds } = said(`
      0 send 200
      100 ack
      200 send 200 lost
      600 send 200 from 200 lost
      ${repeat(7, (n) => `${800 + 100 * n} send 200 lost`)}
      1450 send 200 from 200
      1550 ack 400
      1550 send 1400 from 400
      1650 ack`);
    expect(seconds.timeout).toBeGreaterThan(1.2);
  });

  it("names SACK blocks that a box has spoiled", () => {
    const script = (shift) => `
      0 send 1000
      0 send 1000 lost
      0 send 1000
      100 ack 1000
      100 ack 1000 sack ${2000 + shift} ${3000 + shift}
      1100 send 1000 from 1000
      1200 ack`;
    expect(said(script(900_000_000)).finding).toContain("shifts sequence numbers");
    expect(said(script(0)).finding).not.toContain("SACK");
  });

  it("is unknown without the ACKs", () => {
    const packets = talk("0 send 2500\n100 ack\n3000 send 2500\n3100 ack").filter(
      ({ segment }) => segment.srcPort === 80,
    );
    expect(account(packets).top).toBe("unknown");
  });
});
