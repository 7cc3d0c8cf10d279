import type UPlot from "uplot";
import type { Cause, CwndBasis, RttBasis, State } from "../../../annotation/annotation.js";
import { bytes } from "../../../annotation/units.js";
import type { Plot, Runs } from "../data.js";
import { decimal, type Format, words } from "./format.js";

declare const uPlot: typeof UPlot;

export type Values = (number | null)[];

export interface Curve {
  style: UPlot.Series;
  values: Values;
  /** Whether the vertical axis ignores it: a receive window of thousands would flatten everything else. */
  mayLeaveThePlot?: boolean;
}

export interface Chart {
  title: string;
  height: number;
  /** Whether the vertical axis starts at zero however far the view is zoomed. */
  fromZero: boolean;
  format: Format;
  curves: Curve[];
}

/** The top of an axis, as a multiple of the largest value. */
export const HEADROOM: number = 1.1;

/** Pale forms of the colours of the Wireshark profile. */
export const STATE_COLOURS: Record<State, string> = {
  slow_start: "#dcf3dc",
  congestion_avoidance: "#f1f6fc",
  fast_recovery: "#ffe9c7",
  timeout_recovery: "#fbd0d0",
  ecn_reduction: "#ead9f7",
};

const CAUSE_COLOURS: Record<Cause, string> = {
  fast: "#e8820c",
  after_timeout: "#d4619b",
  probe: "#0f9aa8",
  unknown: "#555555",
  timeout: "#c1272d",
};

const BASIS_STYLES: Record<CwndBasis, UPlot.Series> = {
  lower_bound: { label: "cwnd is at least", stroke: "#66717c", width: 2, dash: [2, 3] },
  modelled: { label: "cwnd, modelled", stroke: "#d9730d", width: 2, dash: [6, 3] },
  observed: { label: "cwnd, observed", stroke: "#1f5fbf", width: 2 },
};

const RTT_STYLES: Record<RttBasis, UPlot.Series> = {
  lower_bound: { label: "RTT is at least", stroke: "#66717c", width: 1.25, dash: [2, 3] },
  modelled: { label: "RTT, modelled", stroke: "#d9730d", width: 1.25, dash: [6, 3] },
  observed: { label: "RTT, observed", stroke: "#33404d", width: 1.25 },
};

const RANGE_COLOUR: string = "#f2a65a66";

/** The value of each row. */
export function expand<Value>(runs: Runs<Value>, rows: number): (Value | null)[] {
  const values = new Array<Value | null>(rows).fill(null);
  for (const [at, [start, value]] of runs.entries()) values.fill(value, start, runs[at + 1]?.[0]);
  return values;
}

function steps(style: UPlot.Series, values: Values): Curve {
  return {
    style: { ...style, class: "line", paths: uPlot.paths.stepped?.({ align: 1 }), points: { show: false } },
    values,
  };
}

function dots(label: string, colour: string, size: number, values: Values): Curve {
  const points = { show: true, size, width: 0, fill: colour, stroke: colour };
  return { style: { label, class: "dots", stroke: colour, fill: colour, paths: (): null => null, points }, values };
}

function only(values: Values, keep: (row: number) => boolean): Values {
  return values.map((value: number | null, row: number): number | null => (keep(row) ? value : null));
}

/** A curve for each basis. A step ends at the next row, so each stretch takes one row of the next with it. */
function byBasis(values: Values, bases: (CwndBasis | null)[], styles: Record<CwndBasis, UPlot.Series>): Curve[] {
  return Object.entries(styles).map(([basis, style]: [string, UPlot.Series]): Curve => {
    const stretches = only(values, (row: number): boolean => bases[row] === basis || bases[row - 1] === basis);
    return steps(style, stretches);
  });
}

/** The area between two curves. uPlot's own bands leak where a stepped curve has gaps. */
function range(low: Values, high: Values): Curve {
  const paths = (chart: UPlot, _series: number, first: number, last: number): UPlot.Series.Paths => {
    const [times] = chart.data;
    const x = (row: number): number => Math.round(chart.valToPos(times[Math.min(row, times.length - 1)], "x", true));
    const area = new Path2D();
    for (let row = first; row <= last; row++) {
      const [from, to] = [low[row], high[row]];
      if (from === null || to === null) continue;
      const top = chart.valToPos(to, "y", true);
      area.rect(x(row), top, x(row + 1) - x(row), chart.valToPos(from, "y", true) - top);
    }
    return { fill: area, stroke: null };
  };
  const style = { label: "range of cwnd", class: "area", fill: RANGE_COLOUR, width: 0, paths, points: { show: false } };
  return { style, values: high, mayLeaveThePlot: true };
}

/** The three charts of a sender, without the curves and charts that have nothing to show. */
export function chartsOf(plot: Plot): Chart[] {
  const bases = expand(plot.cwndBasis, plot.time.length);
  const causes = expand(plot.retransmission, plot.time.length);

  const windows = byBasis(plot.cwnd, bases, BASIS_STYLES);
  const resent = Object.entries(CAUSE_COLOURS).map(([cause, colour]: [string, string]): Curve => {
    const offsets = only(plot.offset, (row: number): boolean => causes[row] === cause);
    return dots(`resent: ${words(cause)}`, colour, cause === "timeout" ? 9 : 6, offsets);
  });
  const fresh = only(plot.offset, (row: number): boolean => causes[row] === null);

  const highest = [...plot.cwnd, ...plot.inFlight].reduce(
    (a: number, b: number | null): number => Math.max(a, b ?? 0),
    0,
  );
  const isAbove = plot.receiveWindow.every(
    (value: number | null): boolean => value === null || value > HEADROOM * highest,
  );
  const receiveWindow = { label: isAbove ? "receive window (above the plot)" : "receive window", stroke: "#8a6d3b" };

  const charts: Chart[] = [
    {
      title: "Window, in segments",
      height: 250,
      fromZero: true,
      format: decimal,
      curves: [
        range(plot.cwndLow, plot.cwndHigh),
        steps({ label: "in flight", stroke: "#7cc4a0", width: 1 }, plot.inFlight),
        { ...steps(receiveWindow, plot.receiveWindow), mayLeaveThePlot: true },
        { ...steps({ label: "ssthresh", stroke: "#7b3294", dash: [4, 4] }, plot.ssthresh), mayLeaveThePlot: true },
        ...windows,
      ],
    },
    {
      title: "Round-trip time, in milliseconds",
      height: 150,
      fromZero: true,
      format: decimal,
      curves: byBasis(plot.rtt, expand(plot.rttBasis, plot.time.length), RTT_STYLES),
    },
    {
      title: "Sequence",
      height: 190,
      fromZero: false,
      format: bytes,
      curves: [dots("new data", "#66717c", 2.5, fresh), ...resent],
    },
  ];
  for (const chart of charts) {
    chart.curves = chart.curves.filter(({ values }: Curve): boolean => values.some(Number.isFinite));
  }
  return charts.filter(({ curves }: Chart): boolean => curves.length > 0);
}
