import { describe, expect, it } from "vitest";
import { account } from "./account.js";
import { transfer } from "./path.js";
import { repeat, talk } from "./talk.js";

/** A segment a millisecond is 8 Mbit/s, and fills a round trip of 50 ms with 50 segments. */
const PATHS = [
  ["slow_start", { writes: [[0, 150]] }, /Slow start from 10 segments took 4 round trips of 5\d\.?\d* ms/],
  ["path_full", { rate: 1000, queue: 60 }, /delivered (8|7\.9\d) Mbit\/s, and its queue added/],
  ["path_full", { rate: 100, window: 40, writes: [[0, 400]] }, /a larger window would only add delay/],
  ["path_full", { rate: 100, sendBuffer: 20, writes: [[0, 400]] }, /delivered (800|79\d) kbit\/s/],
  ["loss", { loss: 0.02 }, /segments \(.*%\) were lost/],
  ["policer", { policer: { rate: 500, bucket: 100 } }, /Losses set in at (4|4\.0\d|3\.9\d) Mbit\/s/],
  ["receive_window", { window: 20, writes: [[0, 600]] }, /held the flight to 20 kB, which allowed 3\.\d+ Mbit\/s/],
  ["slow_reader", { window: 60, readRate: 200, writes: [[0, 600]] }, /must read faster/],
  ["send_buffer", { sendBuffer: 16, writes: [[0, 600]] }, /the flight stayed at 16 kB/],
  ["rate_cap", { cap: 500 }, /evenly at (4|3\.9\d) Mbit\/s/],
];

describe.each(PATHS)("%s sets the pace on %j", (reason, path, evidence) => {
  const { seenAt } = transfer(path);
  it.each(["sender", "middle", "receiver"])("as seen at the %s", (place) => {
    const { top, finding, annotations, firstFrame } = account(seenAt(place));
    expect({ top, finding }).toEqual({ top: reason, finding: expect.stringMatching(evidence) });
    expect(annotations.filter((each) => each.reason === reason).length).toBeGreaterThan(annotations.length / 3);
    expect(firstFrame[reason]).toBeGreaterThan(3);
  });
});

describe("a policer", () => {
  const policed = (path, place = "sender") => account(transfer({ writes: [[0, 1200]], ...path }).seenAt(place));

  it("is found though another flow draws on it, and pauses refill it", () => {
    const writes = Array(3).fill([0.5, 500]);
    expect(policed({ policer: { rate: 250, bucket: 70 }, rivals: 1, writes }).top).toBe("policer");
  });

  it("with a small bucket is found by the bursts that it cuts off", () => {
    const { top, finding } = policed({ policer: { rate: 1000, bucket: 5.4 } });
    expect({ top, finding }).toEqual({ top: "policer", finding: expect.stringMatching(/cut off after [56] segments/) });
  });

  it.each([3, 12, 100])("is not a shaper with a queue of %i", (queue) => {
    for (const place of ["sender", "receiver"]) {
      const { summary, seconds } = policed({ rate: 500, queue, writes: [[0, 4000]] }, place);
      expect(summary.lost).toBeGreaterThanOrEqual(15);
      expect(seconds.policer).toBeUndefined();
    }
  });

  it.each([0.03, 0.1, 0.2])("is not a random loss of %f", (loss) => {
    expect(policed({ loss }).seconds.policer).toBeUndefined();
    expect(policed({ loss, cap: 100 }, "receiver").seconds.policer).toBeUndefined();
  });
});

describe("a flight of one size", () => {
  const flights = (size) => repeat(30, (n) => `${n * 100} send ${size}\n${n * 100 + 100} ack`);

  it("is the receive window if it equals the window field without its scale", () => {
    const { top, finding } = account(talk(flights(63), { window: 63 }));
    expect({ top, finding }).toEqual({
      top: "receive_window",
      finding: expect.stringContaining("rewrites the window scale"),
    });
  });

  it("names the missing scale at 64 kB", () => {
    const opening = "0 send 10000\n100 ack\n100 send 20000\n200 ack\n200 send 40000\n300 ack";
    const rest = repeat(20, (n) => `${300 + n * 100} send 65000\n${400 + n * 100} ack`);
    expect(account(talk(`${opening}\n${rest}`, { scale: -1, window: 65_535 })).finding).toContain("no window scale");
  });

  it("is not blamed on either end where the capture lacks the scale", () => {
    const late = transfer({ window: 20, writes: [[0, 600]] })
      .seenAt("sender")
      .slice(100);
    expect(account(late).top).toBe("unknown");
  });
});
