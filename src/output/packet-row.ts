import type {
  Annotation,
  Cause,
  CwndBasis,
  EventName,
  Flavor,
  Limit,
  Reason,
  RttBasis,
  State,
} from "../annotation/annotation.js";
import { FIELDS, fieldValue } from "../annotation/fields.js";

/** One TCP frame, under the names of the CSV columns and the Wireshark fields. What is unknown is left out. */
export interface PacketRow {
  frame: number;
  /** Seconds since the first frame of the capture. */
  time: number;
  src: string;
  src_port: number;
  dst: string;
  dst_port: number;
  state?: State;
  cwnd?: number;
  ssthresh?: number;
  cwnd_bytes?: number;
  cwnd_basis?: CwndBasis;
  in_flight?: number;
  limited_by?: Limit;
  rtt?: number;
  retransmission?: Cause;
  needless?: 1;
  event?: EventName;
  lost?: number;
  trigger?: number;
  trigger_delay?: number;
  flavor?: Flavor;
  cwnd_low?: number;
  cwnd_high?: number;
  rtt_basis?: RttBasis;
  reason?: Reason;
}

export function packetRow(annotation: Annotation, frame: number, time: number): PacketRow {
  const { src, srcPort, dst, dstPort } = annotation.flow;
  const row: PacketRow & Record<string, unknown> = { frame, time, src, src_port: srcPort, dst, dst_port: dstPort };
  for (const field of FIELDS) {
    const value = fieldValue(field, annotation);
    if (value !== undefined) row[field.name] = value;
  }
  return row;
}
