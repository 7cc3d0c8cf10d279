import { describe, expect, it } from "vitest";
import { MAX_SPANS, ReasonLog } from "../../src/output/report/reason-log.js";
import { annotationOf } from "../support/annotation.js";

describe("a sender's reasons over time", () => {
  it("give each frame's reason the time before it, but the time before a request to nobody", () => {
    const log = new ReasonLog();
    log.add(annotationOf({ reason: "handshake" }), 1, 0, Number.NaN);
    log.add(annotationOf({ reason: "handshake" }), 3, 0.1, Number.NaN);
    log.add(annotationOf({ reason: "response_time", offset: 0 }), 6, 9, 7);
    expect(log.toSpans()).toEqual([
      [0, 0.1, "handshake"],
      [0.1, 7, "idle"],
      [7, 9, "response_time"],
    ]);
  });

  it("stay few in a long flow, cover all of it, and keep a long stall", () => {
    const log = new ReasonLog();
    let time = 0;
    for (let frame = 0; frame < 50_000; frame++) {
      const reason = frame === 20_000 ? "timeout" : frame % 2 ? "loss" : "path_full";
      time += { timeout: 5, loss: 0.001, path_full: 0.003 }[reason];
      log.add(annotationOf({ reason }), frame, time, Number.NaN);
    }
    const spans = log.toSpans();
    expect(spans.length).toBeLessThanOrEqual(MAX_SPANS);
    expect(spans.slice(1).map(([start]) => start)).toEqual(spans.slice(0, -1).map(([, end]) => end));
    expect(spans.at(-1)[1]).toBeCloseTo(time, 5);
    const [start, end] = spans.find((span) => span[2] === "timeout");
    expect(end - start).toBeCloseTo(5, 0);
  });
});
