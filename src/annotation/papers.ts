/** The parts of a summary that bear each paper's name. */

export type JaiswalFlavor = "tahoe" | "reno" | "newreno" | "indistinguishable";
export type LeastVariant = "reno" | "sack" | "dsack";

/** Round-trip times in seconds. */
export interface RttSummary {
  samples: number;
  min: number;
  p5: number;
  median: number;
  p95: number;
}

export interface JaiswalSummary {
  /** Which of the paper's three replicas was violated least. It names the sender only if `uncertainty` is empty. */
  flavor: JaiswalFlavor;
  /** For each replica, the segments that it would not have allowed. */
  violations: Record<string, number>;
  /** For each replica, the segments by which it had to be corrected, either way. */
  corrections: Record<string, number>;
  /** Whether the sender filled its usable window in every flight. Absent with four flights or fewer. */
  greedy?: boolean;
  /** The share of the round trip that lies between the capture point and the receiver. */
  ack_time_ratio?: number;
  /** The largest usable window, min(cwnd, receive window), in segments. */
  max_window?: number;
  slow_start_exit_window?: number;
  /** The paper's running estimate: a sample for each round trip, frozen during recovery. */
  running_rtt?: RttSummary;
  /** The cases of the paper's section V that apply to this sender. */
  uncertainty: ("underestimate" | "overestimate" | "window_scale")[];
  /** The frame at which the first of them ended `running_rtt` (section V-E). */
  uncertain_from?: number;
}

export interface LeastSummary {
  variant: LeastVariant;
  needless: number;
  lost: number;
  /** Lost segments over segments sent. */
  loss_rate: number;
}

export interface TcpdepSummary {
  /** Segments paired with the ACK that released them. */
  triggered: number;
  /** Segments that a timer, pacing or the application released. */
  untriggered: number;
  /** The mean of ta, in seconds. */
  mean_trigger_delay?: number;
  /** Times that no path fitted a segment, and the best began again from its timing alone. */
  restarts: number;
}

/** Rates are in bytes a second. */
export interface TcpFriendlySummary {
  loss_events: number;
  p?: number;
  mathis?: number;
  klaver_odd?: number;
  klaver_even?: number;
  measured?: number;
  /** Whether every condition of the formula holds. If not, the predictions do not describe this transfer. */
  applies: boolean;
  /** A sentence for each condition that fails. */
  failed_conditions: string[];
  whole_cycles?: WholeCycles;
}

/** The formula over the whole teeth of the sawtooth, from the second loss event to the last (Klaver's section 5.1). */
export interface WholeCycles extends Pick<TcpFriendlySummary, "p" | "mathis" | "klaver_odd" | "klaver_even"> {
  count: number;
  /** The standard deviation of the segments in each, over their mean. */
  irregularity: number;
  measured: number;
}
