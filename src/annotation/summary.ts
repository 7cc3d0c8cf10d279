import type { Flavor, Limit, Reason } from "./annotation.js";
import type { JaiswalSummary, LeastSummary, RttSummary, TcpdepSummary, TcpFriendlySummary } from "./papers.js";

export type CapturePoint = "sender" | "middle" | "receiver" | "unknown";
export type PairingMethod = "capture_order" | "timestamps" | "tcpdep";

/** One thing that a sender's time went on. */
export interface ReasonSummary {
  reason: Reason;
  seconds: number;
  /** Of the time that is not idle, from 0 to 1; 0 for `idle` itself. */
  share: number;
  /** The frame that ends the first stretch of it, or for the handshake begins it. */
  first_frame: number;
  /** A sentence with the evidence. */
  text: string;
}

/** One direction that carried data, under the names of `summary --json`. What is unknown is left out. */
export interface SenderOutline {
  src: string;
  src_port: number;
  dst: string;
  dst_port: number;
  /** Wireshark's `tcp.stream`. */
  stream?: number;
  /** From the capture alone: TLS's ClientHello, HTTP's Host header, or a name for the address. Untrusted text. */
  server_name?: string;
  flavor: Flavor;
  /** What held the sender back for the longest time. */
  limited_by?: Limit;
  /** The share of time under each limit, from 0 to 1. */
  limit_shares?: Record<Limit, number>;
  /** A few plain sentences that answer "why was this transfer slow?", and say what would have to change. */
  finding: string;
  /** The largest first. Their seconds add up to the life of the connection in the capture. */
  reasons: ReasonSummary[];
  first_frame: number;
  last_frame: number;
  /** Seconds from the first data to the last data or the ACK of it. */
  duration: number;
  /** Payload bytes, each counted once. */
  bytes: number;
  /** Bytes a second. */
  throughput?: number;
  mss: number;
  /** Segments sent, retransmissions included. */
  data_segments: number;
  retransmissions: number;
  lost: number;
  timeouts: number;
  fast_recoveries: number;
  tail_loss_probes: number;
  ecn_reductions: number;
  undos: number;
  reordered: number;
  initial_window?: number;
  max_cwnd?: number;
  rtt?: RttSummary;
  capture_point: CapturePoint;
  /** The evidence from which the sender's view was rebuilt. */
  pairing?: PairingMethod;
  /** Faults of the capture, each as `name: explanation`. */
  warnings: string[];
}

/** The outline, and the results that bear each paper's name. */
export interface SenderSummary extends SenderOutline {
  jaiswal: JaiswalSummary;
  least: LeastSummary;
  tcpdep: TcpdepSummary;
  tcp_friendly: TcpFriendlySummary;
}

/** What senders are ranked by. */
export type SenderSize = Pick<SenderOutline, "bytes" | "first_frame">;

/** What most of a sender's time went on, idle time aside. */
export function leadingReason({ reasons }: Pick<SenderOutline, "reasons">): Reason {
  return reasons.find(({ reason }: ReasonSummary): boolean => reason !== "idle")?.reason ?? "unknown";
}
