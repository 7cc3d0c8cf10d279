import { type Annotation, Column, type Flow } from "../../annotation/annotation.js";
import type { SenderSummary } from "../../annotation/summary.js";
import type { SenderReport } from "./data.js";
import { EventLog } from "./event-log.js";
import { connectionFilter } from "./filters.js";
import { ReasonLog } from "./reason-log.js";
import { MAX_POINTS, Timeline } from "./timeline.js";

/** A page with more would be slow to open and too large to mail. */
export const MAX_SENDERS: number = 500;
const MIN_POINTS: number = 300;

interface History {
  timeline: Timeline;
  events: EventLog;
  reasons: ReasonLog;
  /** When it last sent data, and the history of the other direction. */
  spoke: number;
  peer: History | undefined;
}

interface Finished {
  summary: SenderSummary;
  flow: Flow;
}

/** Gathers what the report shows of the largest senders. A sender's summary may arrive before its last frames. */
export class ReportCollector {
  readonly plots: boolean = true;
  private senderCount: number = 0;
  /** Weak, so that the history of a sender that did not make the list goes when the analysis lets go of it. */
  private readonly histories: WeakMap<Flow, History> = new WeakMap();
  private readonly largest: Finished[] = [];

  /** Takes every frame in order; one that is not TCP has no annotation. */
  release(annotation: Annotation | undefined, frame: number, time: number): void {
    if (annotation === undefined) return;
    const history = this.historyOf(annotation.sender);
    if (annotation.has(Column.Offset)) history.spoke = time;
    if (annotation.flow !== annotation.sender && !history.peer) {
      history.peer = this.historyOf(annotation.flow);
      history.peer.peer = history;
    }
    history.timeline.add(annotation, frame, time);
    history.events.add(annotation, frame, time);
    history.reasons.add(annotation, frame, time, history.peer?.spoke ?? Number.NaN);
  }

  addSender(summary: SenderSummary, flow: Flow): void {
    this.largest.push({ summary, flow });
    if (++this.senderCount % (MAX_SENDERS / 10) === 0) this.prune();
  }

  /** The largest senders, largest first. */
  finish(): SenderReport[] {
    this.prune();
    return this.largest.map(({ summary, flow }: Finished): SenderReport => {
      const { timeline, events, reasons } = this.historyOf(flow);
      return {
        summary,
        filter: connectionFilter(flow, summary.stream),
        frameCount: timeline.frameCount,
        plot: timeline.toPlot(),
        events: events.toGroups(flow, summary.stream),
        spans: reasons.toSpans(),
        reasonFilters: reasons.toFilters(flow, summary.stream),
      };
    });
  }

  /** Drops the smallest senders, and gives each of the rest less detail the lower it ranks. */
  private prune(): void {
    this.largest.sort((a: Finished, b: Finished): number => b.summary.bytes - a.summary.bytes);
    this.largest.splice(MAX_SENDERS);
    for (const [rank, { flow }] of this.largest.entries()) {
      const { timeline, reasons } = this.historyOf(flow);
      const points = Math.max(MIN_POINTS, (2 * MAX_POINTS) / (rank + 1));
      timeline.thinTo(points);
      reasons.thinTo(points);
    }
  }

  private historyOf(sender: Flow): History {
    let history = this.histories.get(sender);
    if (history === undefined) {
      history = {
        timeline: new Timeline(),
        events: new EventLog(),
        reasons: new ReasonLog(),
        spoke: Number.NaN,
        peer: undefined,
      };
      this.histories.set(sender, history);
    }
    return history;
  }
}
