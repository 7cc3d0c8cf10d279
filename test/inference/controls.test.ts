import { describe, expect, it } from "vitest";
import { CUBIC } from "../../src/inference/machine/controls/cubic.js";
import { drive } from "./support/machine.js";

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
