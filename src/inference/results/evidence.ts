import type { SenderOutline } from "../../annotation/summary.js";

export type Facts = Omit<SenderOutline, "finding" | "reasons">;

/** What the sentences about a sender draw on, besides the ledger. Times are in seconds, and rates in bytes a second. */
export interface Evidence {
  readonly facts: Facts;
  /** Each is NaN where the capture does not show it. */
  readonly baseRtt: number;
  readonly bottleneckRate: number;
  readonly policedRate: number;
  /** The segments that a policer with a small bucket let through at once. */
  readonly policedBurst: number;
  /** Bytes, or 0. */
  readonly widestWindow: number;
  readonly largestDelivered: number;
  readonly resentSyns: number;
  /** The handshake shows that the ends did without. */
  readonly lacksScale: boolean;
  readonly lacksSack: boolean;
  /** How often the sender spoke after the peer had. */
  readonly turns: number;
  readonly sackSpoiled: boolean;
}

/** LEAST's estimate, as a share of the segments sent. */
export function lossRate({ lost, data_segments: segments }: Facts): number {
  return Number((lost / Math.max(1, segments)).toPrecision(4));
}
