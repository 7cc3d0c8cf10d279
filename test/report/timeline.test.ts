import { describe, expect, it } from "vitest";
import type { SenderSummary } from "../../src/annotation/summary.js";
import { MAX_SENDERS, ReportCollector } from "../../src/output/report/collector.js";
import { MAX_POINTS, Timeline } from "../../src/output/report/timeline.js";
import { annotationOf } from "../support/annotation.js";
import { seeded } from "../support/random.js";

const flowFrom = (srcPort: number) => ({ src: "192.0.2.1", srcPort, dst: "192.0.2.2", dstPort: 80 });

describe("a sender's timeline", () => {
  it("keeps every frame of a short flow, with gaps for what is unknown", () => {
    const timeline = new Timeline();
    timeline.add(annotationOf({}), 3, 0.5);
    timeline.add(annotationOf({ state: "slow_start", cwnd: 10, rtt: 0.0412 }), 4, 0.75);
    timeline.add(annotationOf({ state: "slow_start", cwnd: 11 }), 9, 0.7);
    expect(timeline.toPlot()).toMatchObject({
      frame: [3, 4, 9],
      time: [0.5, 0.75, 0.75],
      cwnd: [null, 10, 11],
      rtt: [null, 41.2, null],
      state: [
        [0, null],
        [1, "slow_start"],
      ],
    });
  });

  it("thins a long flow without losing a peak, a trough or an episode of one frame", () => {
    const random = seeded(1);
    const notable = new Map<number, Partial<Annotation>>();
    const kinds: Partial<Annotation>[] = [
      { cwnd: 900 },
      { cwnd: 1 },
      { rtt: 2 },
      { inFlight: 0 },
      { state: "timeout_recovery" },
      { retransmission: "probe" },
      { cwndBasis: "modelled" },
    ];
    for (let at = 0; at < 70; at++) notable.set(at * 4000 + random(1000) + 1, kinds[at % kinds.length]);

    const timeline = new Timeline();
    for (let frame = 1; frame <= 300_000; frame++) {
      const usual = { cwnd: 50 + random(50), inFlight: 20 + random(30), rtt: 0.04 + random(100) / 1e4 };
      const values = { state: "congestion_avoidance", cwndBasis: "observed", ...usual, ...notable.get(frame) } as const;
      timeline.add(annotationOf(values), frame, frame / 1000);
    }
    for (const limit of [MAX_POINTS, 2000]) {
      timeline.thinTo(limit);
      const { frame } = timeline.toPlot();
      expect(frame.length).toBeGreaterThan(limit / 4);
      expect(frame.length).toBeLessThanOrEqual(limit);
      expect(frame).toEqual(expect.arrayContaining([1, ...notable.keys(), 300_000]));
    }
  });
});

describe("the report's collector", () => {
  it("keeps the largest senders, and frames that arrive after their summary", () => {
    const collector = new ReportCollector();
    const flows = Array.from({ length: 3 * MAX_SENDERS }, (_, index) => flowFrom(index));
    const bytesOf = (port: number) => (port * 7) % flows.length;
    for (const flow of flows) collector.addSender({ bytes: bytesOf(flow.srcPort) } as SenderSummary, flow);
    for (const flow of flows) collector.release(annotationOf({ cwnd: bytesOf(flow.srcPort) }, flow), 1, 0);

    const largest = Array.from({ length: MAX_SENDERS }, (_, rank) => flows.length - 1 - rank);
    const senders = collector.finish();
    expect(senders.map(({ summary }) => summary.bytes)).toEqual(largest);
    expect(senders.flatMap(({ plot }) => plot.cwnd)).toEqual(largest);
  });
});
