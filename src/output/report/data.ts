import type { Cause, CwndBasis, Reason, RttBasis, State } from "../../annotation/annotation.js";
import type { SenderSummary } from "../../annotation/summary.js";

/** What the page's script is given, as JSON. */
export interface ReportData {
  file: string;
  version: string;
  warnings: string[];
  /** All senders in the capture; `senders` holds the largest. */
  senderCount: number;
  senders: SenderReport[];
}

export interface SenderReport {
  summary: SenderSummary;
  /** A display filter for the sender's connection. */
  filter: string;
  /** Frames that describe the sender; `plot` holds fewer if it was thinned. */
  frameCount: number;
  plot: Plot;
  events: EventGroup[];
  /** What the time went on, in order. They may be coarser than the frames. */
  spans: Span[];
  /** For each reason that some frame bears, a filter for just those frames in the annotated capture. */
  reasonFilters: Partial<Record<Reason, string>>;
}

/** Seconds since the capture's first frame. */
export type Span = [start: number, end: number, reason: Reason];

/** Columns with a row for each plotted frame, in order of time. What is unknown is `null`. */
export interface Plot {
  frame: number[];
  /** Seconds since the capture's first frame. */
  time: number[];
  cwnd: (number | null)[];
  cwndLow: (number | null)[];
  cwndHigh: (number | null)[];
  ssthresh: (number | null)[];
  inFlight: (number | null)[];
  receiveWindow: (number | null)[];
  /** Milliseconds. */
  rtt: (number | null)[];
  /** Bytes; only on frames with data. */
  offset: (number | null)[];
  state: Runs<State>;
  cwndBasis: Runs<CwndBasis>;
  rttBasis: Runs<RttBasis>;
  retransmission: Runs<Cause>;
}

/** A column that seldom changes: each value, and the row from which it holds. */
export type Runs<Value> = [row: number, value: Value | null][];

/** All of one sender's frames at which the same thing happened. */
export interface EventGroup {
  title: string;
  meaning: string;
  count: number;
  /** Finds exactly these frames in the annotated capture. */
  filter: string;
  /** The first of them. */
  occurrences: [frame: number, time: number][];
}
