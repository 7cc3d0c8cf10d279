import type UPlot from "uplot";
import type { Cause, CwndBasis, RttBasis, State } from "../../../annotation/annotation.js";
import type { Plot, Span } from "../data.js";
import { button, type Child, element } from "./dom.js";
import { decimal, known, words } from "./format.js";
import { ReasonBand } from "./reason-band.js";
import { type Chart, type Curve, chartsOf, expand, HEADROOM, STATE_COLOURS, type Values } from "./series.js";

declare const uPlot: typeof UPlot;

const HINT: string = "Drag across a plot to zoom; double-click to zoom out. Point at a frame to read its values.";
const AXIS: UPlot.Axis = {
  stroke: "#55616d",
  grid: { stroke: "#00000010", width: 1 },
  ticks: { stroke: "#00000020", width: 1, size: 4 },
};
/** Seconds: uPlot cannot draw an axis of no length. */
const MIN_SPAN: number = 1e-4;

/** One sender's charts, which share a time axis, a cursor and a zoom. */
export class Plots {
  readonly root: HTMLElement;
  private readonly plot: Plot;
  private readonly states: (State | null)[];
  private readonly bases: (CwndBasis | null)[];
  private readonly rttBases: (RttBasis | null)[];
  private readonly band: ReasonBand;
  private readonly causes: (Cause | null)[];
  private readonly charts: UPlot[];
  private readonly readout: HTMLElement = element("p", "readout", HINT);
  private readonly resizer: ResizeObserver;
  private marked: number | undefined;

  constructor(plot: Plot, spans: Span[]) {
    this.band = new ReasonBand(spans);
    this.plot = plot;
    this.states = expand(plot.state, plot.time.length);
    this.bases = expand(plot.cwndBasis, plot.time.length);
    this.rttBases = expand(plot.rttBasis, plot.time.length);
    this.causes = expand(plot.retransmission, plot.time.length);

    const zoomOut = button("Zoom out", (): void => this.zoom(plot.time[0], plot.time[plot.time.length - 1]));
    this.root = element(
      "div",
      "plots",
      element("div", "toolbar", this.stateKey(), zoomOut),
      this.readout,
      this.band.root,
    );
    this.charts = chartsOf(plot).map((chart: Chart, at: number): UPlot => this.draw(chart, at === 0));
    this.resizer = new ResizeObserver((): void => {
      for (const chart of this.charts) chart.setSize({ width: this.root.clientWidth, height: chart.height });
    });
    this.resizer.observe(this.root);
  }

  /** Zooms to the moments around `time`, and draws a line at it. */
  focus(time: number, reach: number): void {
    const times = this.plot.time;
    this.marked = time;
    this.zoom(Math.max(times[0], time - reach), Math.min(times[times.length - 1], time + reach));
    for (const chart of this.charts) chart.redraw(false);
    this.root.scrollIntoView({ block: "nearest" });
  }

  destroy(): void {
    this.resizer.disconnect();
    for (const chart of this.charts) chart.destroy();
  }

  private zoom(min: number, max: number): void {
    for (const chart of this.charts) {
      if (chart.scales.x.min !== min || chart.scales.x.max !== max) chart.setScale("x", { min, max });
    }
  }

  private stateKey(): HTMLElement {
    const present = Object.entries(STATE_COLOURS).filter(([state]: [string, string]): boolean =>
      this.states.includes(state as State),
    );
    const entries = present.map(([state, colour]: [string, string]): Child => {
      const swatch = element("i", "swatch");
      swatch.style.background = colour;
      return element("span", "", swatch, words(state));
    });
    return element("div", "key", ...entries);
  }

  /** The band of reasons follows the chart that `leads`. */
  private draw({ title, height, fromZero, format, curves }: Chart, leads: boolean): UPlot {
    const options: UPlot.Options = {
      title,
      // The real width is known once the page has been laid out.
      width: 800,
      height,
      legend: {
        live: false,
        markers: { dash: (chart: UPlot, at: number): string => (chart.series[at].dash ? "dashed" : "solid") },
      },
      // uPlot repeats a drag or a double click in every chart with the same key.
      cursor: { y: false, sync: { key: "time", setSeries: false }, points: { show: false } },
      scales: {
        x: {
          time: false,
          range: (_: UPlot, min: number, max: number): UPlot.Range.MinMax => [min, Math.max(max, min + MIN_SPAN)],
        },
        y: fromZero
          ? { range: (_: UPlot, _min: number, max: number): UPlot.Range.MinMax => [0, HEADROOM * (max || 1)] }
          : {},
      },
      axes: [
        { ...AXIS, size: 28, space: 90, values: (_: UPlot, ticks: number[]): string[] => ticks.map(instant) },
        {
          ...AXIS,
          size: 72,
          space: 24,
          values: (_: UPlot, ticks: number[]): string[] => distinctLabels(ticks, format),
        },
      ],
      series: [
        {},
        ...curves.map(({ style, mayLeaveThePlot }: Curve): UPlot.Series => ({ ...style, auto: !mayLeaveThePlot })),
      ],
      hooks: {
        drawClear: [(chart: UPlot): void => this.paintStates(chart)],
        draw: [(chart: UPlot): void => this.paintMark(chart), ...(leads ? [this.band.paint.bind(this.band)] : [])],
        setCursor: [(chart: UPlot): void => this.describe(chart.cursor.idx)],
      },
    };
    return new uPlot(options, [this.plot.time, ...curves.map(({ values }: Curve): Values => values)], this.root);
  }

  private paintStates(chart: UPlot): void {
    const { time, state: runs } = this.plot;
    const { left, top, width, height } = chart.bbox;
    const x = (row: number): number => Math.round(chart.valToPos(time[row], "x", true));
    chart.ctx.save();
    // Two passes, so that a recovery narrower than a pixel is not painted over by the calm that follows it.
    for (const calm of [true, false]) {
      for (const [at, [row, state]] of runs.entries()) {
        if (state === null || (state === "congestion_avoidance") !== calm) continue;
        const start = x(row);
        const end = Math.min(left + width, Math.max(start + 1, x(runs[at + 1]?.[0] ?? time.length - 1)));
        const from = Math.max(left, start);
        chart.ctx.fillStyle = STATE_COLOURS[state];
        if (end > from) chart.ctx.fillRect(from, top, end - from, height);
      }
    }
    chart.ctx.restore();
  }

  private paintMark(chart: UPlot): void {
    if (this.marked === undefined) return;
    const { left, top, width, height } = chart.bbox;
    const x = Math.round(chart.valToPos(this.marked, "x", true));
    if (x < left || x > left + width) return;
    chart.ctx.save();
    chart.ctx.fillStyle = "#12272e";
    chart.ctx.fillRect(x, top, uPlot.pxRatio, height);
    chart.ctx.restore();
  }

  private describe(row: number | null | undefined): void {
    if (row === null || row === undefined) {
      this.readout.textContent = HINT;
      return;
    }
    const { frame, time, cwnd, cwndLow, cwndHigh, ssthresh, inFlight, receiveWindow, rtt } = this.plot;
    const range = known(cwndLow[row], (low: number): string => `, ${decimal(low)} to ${known(cwndHigh[row], decimal)}`);
    const parts = [
      `Frame ${frame[row]} at ${instant(time[row])}`,
      this.band.describe(time[row]),
      words(this.states[row] ?? ""),
      known(
        cwnd[row],
        (value: number): string => `cwnd ${decimal(value)} (${words(this.bases[row] ?? "")}${range ?? ""})`,
      ),
      known(ssthresh[row], (value: number): string => `ssthresh ${decimal(value)}`),
      known(inFlight[row], (value: number): string => `in flight ${decimal(value)}`),
      known(receiveWindow[row], (value: number): string => `receive window ${decimal(value)}`),
      known(rtt[row], (value: number): string => `RTT ${value} ms (${words(this.rttBases[row] ?? "")})`),
      this.causes[row] && `resent: ${words(this.causes[row])}`,
    ];
    this.readout.textContent = parts.filter(Boolean).join(" · ");
  }
}

function instant(value: number): string {
  return `${Number(value.toFixed(6))} s`;
}

/** Zoomed far in, rounded labels repeat (1.22 MB, 1.22 MB); then whole numbers are better. */
function distinctLabels(ticks: number[], format: (value: number) => string): string[] {
  const labels = ticks.map(format);
  return new Set(labels).size === labels.length ? labels : ticks.map(decimal);
}
