import type { JaiswalSummary, TcpFriendlySummary } from "./summary.js";

export type JaiswalFlavor = "tahoe" | "reno" | "newreno" | "indistinguishable";

export interface JaiswalResults extends JaiswalSummary {
  /** Which of the paper's three replicas was violated least. It names the sender only if `uncertainty` is empty. */
  flavor: JaiswalFlavor;
  /** The frame at which the first uncertainty ended `running_rtt` (the paper's section V-E). */
  uncertain_from?: number;
}

/** The formula over the whole teeth of the sawtooth, from the second loss event to the last (Klaver's section 5.1). */
export interface WholeCycles extends Pick<TcpFriendlySummary, "p" | "mathis" | "klaver_odd" | "klaver_even"> {
  count: number;
  /** The standard deviation of the segments in each, over their mean. */
  irregularity: number;
  measured: number;
}

export interface TcpFriendlyResults extends TcpFriendlySummary {
  whole_cycles?: WholeCycles;
}
