import { type Annotation, CAUSES, Column, CWND_BASES, EVENTS, FLAVORS, LIMITS, REASONS, STATES } from "./annotation.js";
import { POWERS_OF_TEN } from "./ascii.js";

interface FieldBase {
  /** The comment key, the CSV column and, after `tcplens.`, the Wireshark field. Public: never rename one. */
  readonly name: string;
  /** The label in Wireshark's packet tree. */
  readonly title: string;
  readonly description: string;
  readonly column: Column;
}

/** A field whose value is one word of a fixed vocabulary. */
export interface WordField extends FieldBase {
  readonly type: "word";
  /** Each word, in the order of its vocabulary, with its meaning. */
  readonly words: Readonly<Record<string, string>>;
}

/** A field with a numeric value. A `flag` is 1 or absent, and a `frame` is the number of another frame. */
export interface NumberField extends FieldBase {
  readonly type: "integer" | "real" | "flag" | "frame";
  readonly unit?: "segments" | "bytes" | "seconds";
  /** Every output rounds to this many decimals, so that comments, CSV and JSON agree to the digit. */
  readonly decimals: number;
}

export type Field = WordField | NumberField;

/** Makes the compiler insist on a meaning for each word of a vocabulary, and keeps the vocabulary's order. */
function explain<Word extends string>(words: readonly Word[], meanings: Record<Word, string>): Record<string, string> {
  return Object.fromEntries(words.map((word: Word): [string, string] => [word, meanings[word]]));
}

/**
 * The one table of fields. It gives the comment, the CSV columns, the plugin's fields and the field reference; after a
 * change, `npm run generate` rewrites the last two.
 */
export const FIELDS: readonly Field[] = [
  {
    name: "state",
    title: "State",
    description: "The phase of the sender's congestion control",
    type: "word",
    words: explain(STATES, {
      slow_start: "The window grows by about one segment for each segment acknowledged",
      congestion_avoidance: "The window is past slow start, and no loss is being repaired",
      fast_recovery: "The sender repairs a loss that ACKs revealed",
      timeout_recovery: "The sender repairs a loss after its retransmission timer fired",
      ecn_reduction: "The sender cuts its window because of a congestion mark",
    }),
    column: Column.State,
  },
  {
    name: "cwnd",
    title: "Congestion window",
    description: "The sender's congestion window",
    type: "real",
    unit: "segments",
    decimals: 2,
    column: Column.Cwnd,
  },
  {
    name: "ssthresh",
    title: "Slow start threshold",
    description: "The window at which the sender leaves slow start",
    type: "real",
    unit: "segments",
    decimals: 2,
    column: Column.Ssthresh,
  },
  {
    name: "cwnd_bytes",
    title: "Congestion window in bytes",
    description: "The congestion window times the sender's segment size",
    type: "integer",
    unit: "bytes",
    decimals: 0,
    column: Column.CwndBytes,
  },
  {
    name: "cwnd_basis",
    title: "Basis of the window",
    description: "How the congestion window is known",
    type: "word",
    words: explain(CWND_BASES, {
      observed: "The sender filled its window here, so the packets show it",
      modelled: "It comes from a model of the sender",
      lower_bound: "It is only known to be at least this large",
    }),
    column: Column.CwndBasis,
  },
  {
    name: "in_flight",
    title: "In flight",
    description: "Segments in the network, as the sender counts them",
    type: "real",
    unit: "segments",
    decimals: 2,
    column: Column.InFlight,
  },
  {
    name: "limited_by",
    title: "Limited by",
    description: "What keeps the sender from sending more",
    type: "word",
    words: explain(LIMITS, {
      network: "The congestion window or pacing",
      receiver: "The receive window",
      sender: "The application or the send buffer",
    }),
    column: Column.LimitedBy,
  },
  {
    name: "rtt",
    title: "Round-trip time",
    description: "The sender's whole round trip for this segment, or the latest sample if this frame gives none",
    type: "real",
    unit: "seconds",
    decimals: 6,
    column: Column.Rtt,
  },
  {
    name: "retransmission",
    title: "Retransmission",
    description: "Why the segment was sent again; absent on new data, reordering and duplicates",
    type: "word",
    words: explain(CAUSES, {
      fast: "Duplicate ACKs, SACK blocks or RACK showed the loss",
      timeout: "The retransmission timer fired",
      after_timeout: "Sent again in the slow start that follows a timeout",
      probe: "A tail loss probe",
      unknown: "The capture does not show why",
    }),
    column: Column.Retransmission,
  },
  {
    name: "needless",
    title: "Needless",
    description: "An earlier copy of this segment had reached the receiver",
    type: "flag",
    decimals: 0,
    column: Column.Needless,
  },
  {
    name: "event",
    title: "Event",
    description: "What happened at this frame",
    type: "word",
    words: EVENTS,
    column: Column.Event,
  },
  {
    name: "lost",
    title: "Lost so far",
    description: "Segments of this sender that were really lost so far (LEAST)",
    type: "integer",
    unit: "segments",
    decimals: 0,
    column: Column.Lost,
  },
  {
    name: "trigger",
    title: "Released by the ACK in frame",
    description: "The ACK that released this segment; absent if a timer, pacing or the application did",
    type: "frame",
    decimals: 0,
    column: Column.Trigger,
  },
  {
    name: "trigger_delay",
    title: "Time since that ACK",
    description: "The time since the ACK that released this segment passed the capture point",
    type: "real",
    unit: "seconds",
    decimals: 6,
    column: Column.TriggerDelay,
  },
  {
    name: "flavor",
    title: "Flavor",
    description: "The congestion control that best explains the sender",
    type: "word",
    words: explain(FLAVORS, {
      tahoe: "Slow start after every loss",
      reno: "Fast recovery that ends at the first new ACK",
      newreno: "Halves its window, and stays in fast recovery on a partial ACK",
      sack: "Halves its window, and repairs the holes that SACK blocks show",
      cubic: "Cuts its window to 70%, and regrows it along a cubic curve",
      bbr: "Paces at the bandwidth that it measures",
      unknown: "Too little evidence, or a congestion control that has no model here",
      dctcp: "Cuts its window in proportion to the share of its segments that were marked",
    }),
    column: Column.Flavor,
  },
  {
    name: "cwnd_low",
    title: "Congestion window, at least",
    description: "The low end of the range in which a modelled congestion window lies",
    type: "real",
    unit: "segments",
    decimals: 2,
    column: Column.CwndLow,
  },
  {
    name: "cwnd_high",
    title: "Congestion window, at most",
    description: "The high end of that range",
    type: "real",
    unit: "segments",
    decimals: 2,
    column: Column.CwndHigh,
  },
  {
    name: "rtt_basis",
    title: "Basis of the round trip",
    description: "How the round-trip time is known",
    type: "word",
    words: explain(CWND_BASES, {
      observed: "The packets show when this segment left the sender",
      modelled: "It rests on a model of the sender, or is the sample of an earlier segment",
      lower_bound: "It leaves out a queue that the capture does not show",
    }),
    column: Column.RttBasis,
  },
  {
    name: "reason",
    title: "Time goes on",
    description: "What would have to change for the transfer to go faster at this moment",
    type: "word",
    words: REASONS,
    column: Column.Reason,
  },
];

const VOCABULARIES: string[][] = [];
for (const field of FIELDS) if (field.type === "word") VOCABULARIES[field.column] = Object.keys(field.words);

/** A field's value as every output shows it: rounded, and `undefined` if it is unknown or not a usable number. */
export function fieldValue(field: Field, annotation: Annotation): string | number | undefined {
  if (!annotation.has(field.column)) return undefined;
  const value = annotation.get(field.column);
  if (field.type === "word") return VOCABULARIES[field.column][value];
  const units = scaled(value, field.decimals);
  return Number.isNaN(units) ? undefined : units / POWERS_OF_TEN[field.decimals];
}

/** A value as a whole number of its last decimal: 0.0412 s is 41200. NaN if no reader of ours could parse it. */
export function scaled(value: number, decimals: number): number {
  const units = Math.round(value * POWERS_OF_TEN[decimals]);
  return Math.abs(units) <= Number.MAX_SAFE_INTEGER ? units : Number.NaN;
}
