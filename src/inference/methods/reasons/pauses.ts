import { RST } from "../../../decode/segment.js";
import { HOST_DELAY } from "../../../flow/delay.js";
import { NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Step } from "../../view/step.js";
import { CHATTER, type Dialogue, type Turn } from "./dialogue.js";
import type { Ground } from "./ledger.js";

/** Seconds. A program that has more to ask does so sooner; after this it was waiting for its user, or for nothing. */
const AT_LEISURE = 1;
/** Seconds. No protocol in wide use sends its heartbeats more often. */
const HEARTBEAT = 4;
/** Seconds. Half of the shortest timer for delayed ACKs in wide use, Linux's 40 ms. */
export const DELAYED_ACK = 0.02;

/** What a sender with nothing in flight was waiting for, from the peer's last word until it sent `send`. */
export function pauseGround(
  trace: Trace,
  dialogue: Dialogue,
  turn: Turn | undefined,
  send: Send,
  seconds: number,
): Ground {
  const size = send.end - send.start;
  if ((turn?.bytes ?? 0) <= CHATTER && seconds >= AT_LEISURE) {
    const closes = trace.own.finished || trace.peer.finished || (trace.own.flags & RST) !== 0;
    // A server that gives up on a silent client may say so at more length, as with HTTP's 408.
    const goodbye = !turn && seconds >= HEARTBEAT ? trace.size.bytes : CHATTER;
    if (closes && trace.pieces.high - send.start <= goodbye) return "idle";
    if (size <= CHATTER && seconds >= HEARTBEAT && (!turn || turn.bytes === size)) return "idle";
  }
  if (dialogue.serves) return turn ? "response_time" : "pause";
  if (!turn && send.index > 0) return "pause";
  return seconds >= AT_LEISURE ? "idle" : "thinking";
}

/**
 * Whether `step` sends at once on a bare ACK that the receiver had held back. All is timed at the capture point, so
 * this does not rest on the pairing.
 */
export function followsDelayedAck(trace: Trace, { ack }: Step, send: Send, previous: Send): boolean {
  const held = ack.time - previous.time - (trace.downstream || 0);
  const lag = send.time - ack.time - (trace.upstream || 0);
  return ack.row !== NONE && held >= DELAYED_ACK + trace.tick && lag <= Math.max(HOST_DELAY, trace.roundTrip / 8);
}
