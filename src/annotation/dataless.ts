/**
 * Why a connection shows no data. `unanswered`: its SYN got neither a SYN-ACK nor a reset. `refused`: it got a reset.
 * `unfinished`: the SYN-ACK was never acknowledged. `acks_only`: data was acknowledged, but the capture holds none of it.
 */
export type DatalessKind = "unanswered" | "refused" | "unfinished" | "acks_only";

/** The connections that show no data for one cause, at one server or, with `acks_only`, from one sender. */
export interface Dataless {
  kind: DatalessKind;
  /** Absent for the rest of a capture that has too many, as a scan does. */
  address?: string;
  port?: number;
  server_name?: string;
  connections: number;
  /** Of the first of them. */
  first_frame: number;
  /** Wireshark's `tcp.stream`, also of the first. */
  stream?: number;
  /** The SYNs that their clients sent. */
  syns: number;
  /** The longest time from the first frame of one to its last. */
  seconds: number;
  /** What was acknowledged and not seen. */
  bytes: number;
}
