import type UPlot from "uplot";
import type { Reason } from "../../../annotation/annotation.js";
import type { Span } from "../data.js";
import { element } from "./dom.js";
import { words } from "./format.js";

/** Greens and blues for a path at work, reds for its faults, browns for the receiver, and purples for the sender. */
export const REASON_COLOURS: Record<Reason, string> = {
  handshake: "#0f9aa8",
  slow_start: "#5bb85b",
  path_full: "#3f7fd9",
  policer: "#d4619b",
  loss: "#f0932b",
  timeout: "#c1272d",
  black_hole: "#12272e",
  receive_window: "#c9a227",
  slow_reader: "#8a6d3b",
  send_buffer: "#5b4bb5",
  rate_cap: "#2c5d73",
  nagle: "#e0655a",
  response_time: "#8e3fa8",
  application: "#c3a8e1",
  idle: "#eceff2",
  unknown: "#9aa4ae",
};

/** A strip that shows what the time went on, on the time axis of a chart. */
export class ReasonBand {
  readonly root: HTMLElement;
  private readonly spans: Span[];
  private readonly canvas: HTMLCanvasElement = element("canvas", "");

  constructor(spans: Span[]) {
    this.spans = spans;
    this.root = element("div", "band", element("h3", "", "What the time went on"), this.canvas);
    this.root.hidden = spans.length === 0;
  }

  paint(chart: UPlot): void {
    const { canvas } = this;
    const { left, width } = chart.bbox;
    // One row of pixels, which the style stretches. Setting the size also clears it.
    canvas.width = chart.ctx.canvas.width;
    canvas.height = 1;
    const context = canvas.getContext("2d");
    if (!context) return;
    const x = (time: number): number => Math.min(left + width, Math.max(left, chart.valToPos(time, "x", true)));
    for (const [start, end, reason] of this.spans) {
      const from = Math.round(x(start));
      context.fillStyle = REASON_COLOURS[reason];
      context.fillRect(from, 0, Math.round(x(end)) - from, 1);
    }
  }

  /** The reason for the time that led up to a frame. */
  describe(time: number): string | undefined {
    const span = this.spans.find(([, end]: Span): boolean => end >= time);
    return span && `time on ${words(span[2])}`;
  }
}
