import type { JaiswalSummary } from "./summary.js";

export type JaiswalFlavor = "tahoe" | "reno" | "newreno" | "indistinguishable";

export interface JaiswalResults extends JaiswalSummary {
  /** Which of the paper's three replicas was violated least. It names the sender only if `uncertainty` is empty. */
  flavor: JaiswalFlavor;
  /** The frame at which the first uncertainty ended `running_rtt` (the paper's section V-E). */
  uncertain_from?: number;
}
