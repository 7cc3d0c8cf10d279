/** What one ACK tells a sender. Counts are of segments, and sequence numbers are bytes from the start of the flow. */
export interface Acknowledgment {
  readonly cumulative: number;
  /** The segments that `cumulative` covers, and those of them that are new. */
  readonly una: number;
  readonly advanced: number;
  /** The segments above `una` that have arrived. */
  readonly sacked: number;
  /** By how much `una + sacked` grew. */
  readonly delivered: number;
  readonly isDuplicate: boolean;
  /** Duplicate ACKs in a row, this one included. */
  readonly duplicates: number;
  readonly ecnEcho: boolean;
  /** The path is known to reorder. */
  readonly reordering: boolean;
  /** It sums up any number of ACKs that the capture missed. */
  readonly afterHole: boolean;
  readonly dsackStart: number;
  readonly dsackEnd: number;
  readonly tsEcr: number;
}

export interface Transmission {
  readonly start: number;
  readonly end: number;
  readonly tsVal: number;
}

/** What keeps a sender from sending more: cwnd, its send buffer or pacing rate, the receiver, or a lack of data. */
export const BY_WINDOW = 0;
export const BY_BUFFER = 1;
export const BY_RECEIVER = 2;
export const BY_NOTHING = 3;
export type Hold = typeof BY_WINDOW | typeof BY_BUFFER | typeof BY_RECEIVER | typeof BY_NOTHING;

/** What a sender knows as it handles one ACK or sends one segment. It is all that a machine is ever told. */
export interface Moment {
  readonly time: number;
  /** The ACK handled, or the newest one seen. */
  readonly ack: Acknowledgment;
  /** Segments in the network after the event, as RFC 6675's pipe counts them. */
  readonly flight: number;
  /** Segments from the left edge to the one last sent: the flight as a sender without SACK counts it. */
  readonly span: number;
  /** Segments from the left edge to the highest sent. */
  readonly outstanding: number;
  /** Whole segments; infinite while it is not known. */
  readonly receiveWindow: number;
  /** Segments delivered so far. */
  readonly delivered: number;

  /** Of a send: what held the sender back at about this time. */
  readonly hold: Hold;
  /** Of a send: the sender had run out of data before it. */
  readonly afterDry: boolean;

  /** Of an ACK: the round trip of the newest segment that it reports, or NaN. */
  readonly rtt: number;
  /** Of an ACK: segments newly counted as lost. */
  readonly newlyLost: number;
  /** Of an ACK: `delivered` when that segment was sent, and the seconds over which the rest came, or NaN. */
  readonly deliveredBefore: number;
  readonly deliverySeconds: number;
  /** Of an ACK in recovery: the segment at the left edge has been resent, and is still missing. */
  readonly edgeResent: boolean;
  /** Of an ACK in recovery: the number of the lowest segment that it reports and that was sent only once. */
  readonly lowestOriginal: number | undefined;
}

/** What the two ends agreed on. */
export interface Terms {
  readonly mss: number;
  readonly sack: boolean;
  readonly timestamps: boolean;
  /** Whether ECE means congestion as in RFC 3168. Accurate ECN uses the same bit as part of a counter. */
  readonly ecn: boolean;
}
