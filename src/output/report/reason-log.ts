import { type Annotation, Column, type Flow, REASON_NAMES, type Reason } from "../../annotation/annotation.js";
import type { Span } from "./data.js";
import { frameRange, senderFilter } from "./filters.js";

export const MAX_SPANS: number = 4000;

/** Reasons that begin only when the peer has finished speaking. */
const ANSWERS: readonly Reason[] = ["response_time", "application"];

/** What one sender's time went on, as spans in bounded memory. A frame's reason covers the time since the frame before. */
export class ReasonLog {
  private spans: Span[] = [];
  private latest: number = Number.NaN;
  /** The first and the last frame of each reason. */
  private readonly frames: Map<Reason, [first: number, last: number]> = new Map();

  /** `peerSpoke` is when the other end last sent data, or NaN. */
  add(annotation: Annotation, frame: number, time: number, peerSpoke: number): void {
    const reason: Reason | undefined = REASON_NAMES[annotation.get(Column.Reason)];
    if (reason === undefined) return;
    const frames = this.frames.get(reason);
    if (frames) frames[1] = frame;
    else this.frames.set(reason, [frame, frame]);

    if (Number.isNaN(this.latest)) this.latest = time;
    if (annotation.has(Column.Offset) && ANSWERS.includes(reason)) this.extend("idle", Math.min(peerSpoke, time));
    this.extend(reason, time);
    if (this.spans.length > MAX_SPANS) this.thinTo(MAX_SPANS / 2);
  }

  /** Cuts the time into `limit` equal cells, and gives each to the reason that has most of it. */
  thinTo(limit: number): void {
    const { spans, latest } = this;
    if (spans.length <= limit) return;
    const [[start]] = spans;
    const cells = Math.floor(limit);
    this.spans = [];
    this.latest = start;
    for (let cell = 1, next = 0; cell <= cells; cell++) {
      const end = cell === cells ? latest : start + ((latest - start) * cell) / cells;
      const shares = new Map<Reason, number>();
      for (; next < spans.length; next++) {
        const [from, to, reason] = spans[next];
        shares.set(reason, (shares.get(reason) ?? 0) + Math.min(to, end) - Math.max(from, this.latest));
        if (to >= end) break;
      }
      const [largest] = [...shares].sort((a: [Reason, number], b: [Reason, number]): number => b[1] - a[1]);
      this.extend(largest[0], end);
    }
  }

  toSpans(): Span[] {
    const round = (time: number): number => Math.round(time * 1e6) / 1e6;
    return this.spans.map(([start, end, reason]: Span): Span => [round(start), round(end), reason]);
  }

  toFilters(sender: Flow, stream: number | undefined): Partial<Record<Reason, string>> {
    const filters: Partial<Record<Reason, string>> = {};
    for (const [reason, [first, last]] of this.frames) {
      // Another connection may use the same ports earlier or later.
      const range = stream === undefined ? ` && ${frameRange(first, last)}` : "";
      filters[reason] = `tcplens.reason == "${reason}" && ${senderFilter(sender, stream)}${range}`;
    }
    return filters;
  }

  private extend(reason: Reason, until: number): void {
    if (!(until > this.latest)) return;
    const last = this.spans.at(-1);
    if (last?.[2] === reason) last[1] = until;
    else this.spans.push([this.latest, until, reason]);
    this.latest = until;
  }
}
