/**
 * What each departure from the machine costs a path, in nats: about the negative log of how often a true sender seems to
 * do it. They were fitted to recordings with a known state, and checked on others (docs/accuracy.md).
 */
export const COST = {
  /** A window that is too small or too large by a segment. */
  move: 4,
  /** The same for the free control, whose slope already follows the sender. */
  freeMove: 4.5,
  /** For each further segment of one move. */
  further: 1.8,
  /** For each ACK that went by unanswered before the window was lowered to explain that. */
  lateMove: 0.5,
  /** An ACK that made room and drew nothing, because it was lost on its way to the sender. */
  ignoredAck: 4,
  /** The same where the sender may be saving up for a burst. */
  deferred: 0.3,
  /** What stacks differ in, such as the count of duplicate ACKs or the pace of a reduction. */
  loose: 1.2,
  /** A segment above the window in a reduction that the stack spreads over a round trip in a way of its own. */
  spreadReduction: 0.6,
  /** A retransmission that no ACK asked for. */
  unasked: 9,
  /** New data when a fast retransmit was due: at three duplicates, where RACK may wait longer, and within a recovery. */
  overdue: 3,
  overdueWithRack: 2,
  overdueInRecovery: 0.6,
  /** For each send with a flight above that of the next loss: in slow start, and after it. */
  aboveLossOpening: 1,
  aboveLoss: 0.3,
  /** For each send into a queue deeper than the one that last overflowed; with no loss at all, for each round of that. */
  aboveLastLoss: 0.2,
  deepQueueRound: 1.5,
  timer: 3,
  rareSetting: 2,
  /** A send buffer that stops the flight short of both windows. */
  sendBuffer: 5,
  unexplainedPause: 9,
} as const;
