/** How far the analysis of a connection may go, while more of its frames are still to come. */

import type { Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";

/** After this many round trips, and two of Linux's shortest timeouts, a frame is unlikely to be seen in a new light. */
const RIPE_ROUNDS = 5;
const RIPE_SECONDS = 0.4;
/** However wide the window is, a send does not wait for more sends than this. */
const MAX_SENDS_AHEAD = 1 << 15;

/** Each stage stops short of the one before it, so that it can look ahead. All three are frame numbers. */
export interface Horizon {
  /** Conclusions are final up to here. */
  readonly settled: number;
  /** The sender's view is rebuilt up to here. */
  readonly viewed: number;
  /** The pairing may study sends up to here. */
  readonly searched: number;
  /** No frame is missing from the traces up to this time. */
  readonly now: number;
}

/** Shares out the frames from `settled` to `newest` among the stages. */
export function horizon(settled: number, newest: number, now: number): Horizon {
  const ahead = newest > settled ? newest - settled : 0;
  return { settled, viewed: settled + 0.4 * ahead, searched: settled + 0.8 * ahead, now };
}

/** The connection has ended. */
export const END: Horizon = horizon(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);

/**
 * The last frame of a trace that may be settled before it must be: the data up to there is acknowledged, and several
 * round trips old. `smoothedRtt` is 0 while it is not known.
 */
export function ripeFrame(trace: Trace, smoothedRtt: number): number {
  const { sends, pieces } = trace;
  if (sends.size === 0) return 0;
  const { una } = trace.scoreboard.latest;
  // Without the sender's view there is only the least round trip, to which a queue may add as much again.
  const roundTrip = smoothedRtt || 2 * (trace.upstream + trace.downstream) || Number.POSITIVE_INFINITY;
  const unanswered = una >= pieces.start && una < pieces.end ? pieces.at(una) : sends.last();
  const before = unanswered.time - Math.max(RIPE_ROUNDS * roundTrip, RIPE_SECONDS);
  const firstRecent = sends.search((send: Send): boolean => send.time >= before);
  const firstUnripe = Math.min(Math.max(firstRecent, sends.end - MAX_SENDS_AHEAD), sends.end - 1);
  return firstUnripe > sends.start ? sends.at(firstUnripe).frame - 1 : 0;
}
