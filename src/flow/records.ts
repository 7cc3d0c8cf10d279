/** An index that points nowhere. */
export const NONE = -1;

/**
 * One transmission of one segment, whether or not the capture saw it. Sequence numbers count bytes from the start of
 * the flow, and never wrap. A first transmission also stands for its piece of the sequence space.
 */
export class Send {
  /** Its place in the order of sending. */
  readonly index: number;
  /** The frame that revealed it: its own, or for an unseen one the next. */
  readonly frame: number;
  /** When it passed the capture point, or would have. */
  readonly time: number;
  start: number = 0;
  end: number = 0;
  /** False while only a gap in sequence numbers or IP IDs speaks for it. */
  captured: boolean = false;
  /** It arrived after later data, so `time` is an estimate. */
  reordered: boolean = false;
  /** Unseen, and thought to be a timer's because of the silence in which it fell. */
  byTimer: boolean = false;
  /**
   * The capture missed a stretch just before it, or it lies in one. Flight and timing are unknown until it is
   * acknowledged, and the sender may have cut its window unseen.
   */
  afterHole: boolean = false;
  /** Shorter than a full segment. */
  short: boolean = false;
  /** It ends a frame with the PSH flag. */
  pushed: boolean = false;
  /** It repeats its bytes because the path's MTU fell, and not because of congestion or a timer. */
  resized: boolean = false;
  ipId: number = NONE;
  tsVal: number = 0;
  tsEcr: number = 0;
  /** The row of its annotation, if it was captured. */
  row: number = NONE;

  /** It is the first transmission of its bytes. */
  isNew: boolean = false;
  /** The first transmission of these bytes: itself for new data, and undefined if that is not known. */
  original: Send | undefined = undefined;
  /** The transmission of the same bytes before this one. */
  previous: Send | undefined = undefined;
  /** An earlier copy is known to have reached the receiver. */
  needless: boolean = false;
  /** A DSACK has been pinned on it. */
  reported: boolean = false;
  /** The ACK that first reported these bytes looks like the answer to an earlier send. */
  anticipated: boolean = false;

  /** Of an original: its place in the order of sequence numbers. */
  piece: number = NONE;
  /** Of an original: its newest retransmission so far. */
  resend: Send | undefined = undefined;
  /** Of an original: the index of the first ACK that reported it. */
  deliveredBy: number = NONE;
  /** Of an original: that ACK can only have answered this transmission, and at once (Karn's rule). */
  timed: boolean = false;
  /** Of an original: the next piece that the same ACK reported. */
  nextDelivered: Send | undefined = undefined;
  /** Of a delivered original: every piece from here to this one, exclusive, is delivered too. */
  deliveredUntil: number = NONE;

  constructor(index: number, frame: number, time: number) {
    this.index = index;
    this.frame = frame;
    this.time = time;
  }
}

/** Never seen and never resent, yet acknowledged: only the capture lost it. */
export function missedByCapture(send: Send): boolean {
  return !send.captured && send.isNew && send.deliveredBy !== NONE && send.resend === undefined;
}

/** Whether `send` only carries on where the one before it stopped, in resending a piece in smaller segments. */
export function continues(send: Send): boolean {
  return send.previous !== undefined && send.previous.end <= send.start;
}

/** Whether the copy before this one was sent at or after send number `index`. */
export function resentSince(send: Send, index: number): boolean {
  return send.previous !== undefined && send.previous.index >= index && !continues(send);
}

/** One acknowledgment, with what it told the sender. */
export class Ack {
  readonly index: number;
  /** 0 for the stand-in that opens a flow whose earlier ACKs were not captured. */
  readonly frame: number;
  readonly time: number;
  /** The highest cumulative acknowledgment so far, and the number of pieces that it covers. */
  cumulative: number = 0;
  una: number = 0;
  /** The receive window in bytes, or `NONE` while its scale is not known. */
  window: number = NONE;
  /** The window field as it stands, which scaling can only enlarge. */
  windowField: number = 0;
  tsVal: number = 0;
  tsEcr: number = 0;
  ecnEcho: boolean = false;
  /** The row of its annotation, unless it rides on data. */
  row: number = NONE;
  /** The capture missed a stretch just before it, so it may sum up any number of ACKs. See `Send.afterHole`. */
  afterHole: boolean = false;
  /** The capture alone missed ACKs just before it, which may have released the sends since the ACK before. */
  afterGap: boolean = false;

  /** Pieces newly covered by the cumulative acknowledgment. */
  advanced: number = 0;
  /** Duplicate ACKs in a row, this one included (RFC 5681 §2); 0 after an advance. */
  duplicates: number = 0;
  isDuplicate: boolean = false;
  /** Pieces above `una` that have arrived. Without SACK, each duplicate ACK stands for one. */
  sacked: number = 0;
  /** By how much `una + sacked` grew. */
  delivered: number = 0;
  /** The pieces that it is the first to report, linked by `nextDelivered`. */
  firstDelivered: Send | undefined = undefined;
  /** The last of that list. */
  newest: Send | undefined = undefined;
  /** Every send with a lower index has left the network, delivered or lost, if the path keeps order. */
  drained: number = 0;
  /** The same, not counting what duplicate ACKs without SACK only suggest. */
  answered: number = 0;
  /** Some segment has by now been overtaken by more than a fast retransmit allows, and was not lost. */
  reordering: boolean = false;
  /** The range that a DSACK block reports (RFC 2883); empty if there is none. */
  dsackStart: number = 0;
  dsackEnd: number = 0;

  constructor(index: number, frame: number, time: number) {
    this.index = index;
    this.frame = frame;
    this.time = time;
  }
}

/** Where the receive window ends; infinite while that is not known. */
export function windowEnd(ack: Ack): number {
  return ack.window === NONE ? Number.POSITIVE_INFINITY : ack.cumulative + ack.window;
}
