import type { PairingMethod } from "../../annotation/summary.js";
import type { Send } from "../../flow/records.js";
import type { Range } from "../view/step.js";

/**
 * Receives the sender's view: each send in order, with the ACKs that came before it.
 *
 * Times in that view are on the ACKs' clock: an ACK is taken to reach the sender as it passes the capture point, so a
 * send that an ACK released has that ACK's time. This shifts the sender's true clock by a constant, which no interval
 * feels.
 */
export interface PairingSink {
  /**
   * `ackIndex` is the newest ACK that the sender had seen, and `latestAck` the newest that it may have seen, if the
   * evidence leaves a choice. `triggered` says that the ACK released the send, and no timer or application did.
   */
  send(send: Send, ackIndex: number, time: number, triggered: boolean, latestAck: number): void;
  /** The same where the choice rests on a model of the sender, whose cwnd may have been anywhere in `range`. */
  assume(send: Send, ackIndex: number, time: number, triggered: boolean, range: Range): void;
}

/** Answers "which ACKs had the sender seen when it sent this?". */
export interface Pairing {
  readonly method: PairingMethod;
  /** How finely it can time a send, in seconds. */
  readonly resolution: number;
  /** The oldest ACK that it may still read. */
  readonly oldestAck: number;
  /** Hands the sends before index `until` to the sink. It may study those before `lookahead`. */
  pair(until: number, lookahead: number): void;
  /** With no send left to pair, the sender is known to have seen every ACK up to this one. */
  skipTo(ackIndex: number): void;
}
