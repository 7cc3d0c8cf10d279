export const STATES = [
  "slow_start",
  "congestion_avoidance",
  "fast_recovery",
  "timeout_recovery",
  "ecn_reduction",
] as const;
export const CWND_BASES = ["observed", "modelled", "lower_bound"] as const;
export const LIMITS = ["network", "receiver", "sender"] as const;
export const CAUSES = ["fast", "timeout", "after_timeout", "probe", "unknown"] as const;
export const FLAVORS = ["tahoe", "reno", "newreno", "sack", "cubic", "bbr", "unknown", "dctcp"] as const;

/** What the time of a transfer can go on, each with its meaning. */
export const REASONS = {
  handshake: "Connecting, resent SYNs included",
  slow_start: "The window is still opening, on a path that is not yet full",
  path_full: "The bottleneck is kept busy, and delivery is at its rate",
  policer: "A token bucket drops what exceeds one rate, with no queue before the losses",
  loss: "Losses or congestion marks keep the window below what the path could carry",
  timeout: "Waiting for a retransmission timer or a probe",
  black_hole: "Large segments never arrive, while small ones do",
  receive_window: "The receive window is open, but too small for the path",
  slow_reader: "The receive window closes because the application does not read",
  send_buffer: "The flight is pinned at one size below both windows",
  rate_cap: "A steady rate with no queue and no loss: a pacing cap, a shaper on the sending host or a throttle",
  nagle: "A small write waits for a delayed ACK",
  response_time: "This end has the request, and has not yet answered",
  application: "The application supplies data more slowly than it could be sent",
  idle: "All is acknowledged, and what comes next is the peer's request, a keep-alive or the close",
  unknown: "The capture cannot tell",
} as const;

/** Every event, with its meaning. */
export const EVENTS = {
  duplicate_ack: "An ACK that repeats the last one while data is outstanding",
  partial_ack: "An ACK that covers some, but not all, of the data sent before fast recovery began",
  fast_retransmit: "Duplicate ACKs started fast recovery",
  sack_retransmit: "SACK blocks started fast recovery before the third duplicate ACK (FACK or RACK)",
  timeout: "The retransmission timer fired",
  tail_loss_probe: "The sender probed after a silence, without cutting its window",
  probe_repaired_loss: "This ACK shows that a probe repaired a loss, so the window is cut",
  recovery_end: "All data sent before the loss or ECN mark is acknowledged",
  ecn_echo: "The receiver echoed a congestion mark, so the window is cut",
  dsack: "The receiver reports data that arrived twice",
  undo_dsack: "DSACKs show that every retransmission of the episode was needless",
  undo_eifel: "An echoed timestamp shows that the original had arrived",
  undo_frto: "Data that was never resent is acknowledged, so the timeout was spurious",
  slow_start_exit: "Slow start ended without a loss",
  idle_restart: "Sending resumed after an idle time longer than the retransmission timeout",
  reordered: "Later data overtook this segment before the capture point",
  loss_before_capture: "Data just before this segment was lost on its way to the capture point",
  zero_window: "The receiver has no room for more data",
  window_probe: "The sender tests a closed receive window",
  keep_alive: "A keep-alive probe, which is not data",
  duplicate: "A second copy of a frame, made by the capture or the network and not by the sender",
  capture_gap: "The capture missed data just before this frame; the receiver got it",
} as const;

export const EVENT_NAMES = Object.keys(EVENTS) as readonly EventName[];
export const REASON_NAMES = Object.keys(REASONS) as readonly Reason[];

export type State = (typeof STATES)[number];
export type CwndBasis = (typeof CWND_BASES)[number];
export type Limit = (typeof LIMITS)[number];
export type Cause = (typeof CAUSES)[number];
export type Flavor = (typeof FLAVORS)[number];
export type RttBasis = CwndBasis;
export type Reason = keyof typeof REASONS;
export type EventName = keyof typeof EVENTS;

/** One direction of one connection. The same object stands for it in every annotation and in its summary. */
export interface Flow {
  readonly src: string;
  readonly srcPort: number;
  readonly dst: string;
  readonly dstPort: number;
}

/** The values of an annotation. Each is a number: a word is its place in its vocabulary, and what is unknown is NaN. */
export enum Column {
  /** Segments, to two decimals: senders that count in bytes have fractional windows. */
  Cwnd,
  CwndLow,
  CwndHigh,
  Ssthresh,
  CwndBytes,
  InFlight,
  /** Seconds. */
  Rtt,
  Lost,
  /** For plots, not a field: the receiver's window as the sender knew it, in whole segments. */
  ReceiveWindow,
  /** A frame number. */
  Trigger,
  /** Seconds. */
  TriggerDelay,
  /** For plots, not a field: where the frame's data starts, in bytes from the first that the capture saw. */
  Offset,

  // From here on, each fits in a byte.
  State,
  CwndBasis,
  RttBasis,
  Reason,
  LimitedBy,
  Flavor,
  Retransmission,
  /** 1 or unknown. */
  Needless,
  Event,
}

/**
 * What is known about a sender at one TCP frame. A frame with data describes its own sender, and a frame without data
 * the sender that it acknowledges. The same object stands for the next frame too, so copy what you keep.
 */
export interface Annotation {
  /** The direction in which the frame travels. */
  readonly flow: Flow;
  /** The sender that the values describe. */
  readonly sender: Flow;
  get(column: Column): number;
  has(column: Column): boolean;
  /** Copies its values into a row of memory that is laid out as an `AnnotationStore`. */
  copyTo(rows: Float64Array, row: number): void;
}
