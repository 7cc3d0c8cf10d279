import type { CapturePoint } from "../../annotation/summary.js";
import { HOST_DELAY } from "../../flow/delay.js";
import type { Trace } from "../../flow/trace.js";

/** A capture point with less than this share of the round trip on one side is at that end. */
const NEAR = 0.1;
const FEWEST_PIECES = 16;
const SENDS_EXAMINED = 2000;

/** Where the capture was taken, seen from one sender. */
export interface Position {
  readonly point: CapturePoint;
  /** The least time from an ACK to the data that it releases, in seconds; NaN if nothing shows it. */
  readonly upstream: number;
  /** Whether the sender is so near that it saw the packets in the capture's order. */
  readonly inCaptureOrder: boolean;
  /** Whether the receiver is so near that it got every segment that the capture saw. */
  readonly inReceiver: boolean;
}

export function locate(trace: Trace): Position {
  const { downstream } = trace;
  let { upstream } = trace;
  if (Number.isNaN(upstream)) upstream = upstreamFromLosses(trace);
  if (Number.isNaN(upstream) && answersAtOnce(trace)) upstream = 0;
  const share = upstream / (upstream + downstream);
  // On a short path the hosts' own delays are a large part of the whole.
  const near = upstream + downstream < 5 * HOST_DELAY ? 2 * NEAR : NEAR;
  let point: CapturePoint = share <= near ? "sender" : share >= 1 - near ? "receiver" : "middle";
  // With one side unmeasured, data that is acknowledged at once still gives the receiver away.
  if (Number.isNaN(share)) point = downstream < HOST_DELAY && trace.pieces.end > FEWEST_PIECES ? "receiver" : "unknown";
  const inCaptureOrder =
    point === "sender" ? upstream < HOST_DELAY || share < NEAR / 5 : point === "unknown" && upstream < HOST_DELAY;
  return { point, upstream, inCaptureOrder, inReceiver: point === "receiver" && downstream < HOST_DELAY };
}

/**
 * A fast retransmit answers one of the first three duplicate ACKs, which dates one trip to the sender and back. The
 * queues are full then, and now and then the answer is a timer's, so the lower quartile is taken.
 */
function upstreamFromLosses({ acks, pieces }: Trace): number {
  const delays: number[] = [];
  for (let k = acks.start + 1; k < acks.end; k++) {
    // Only the first hole of a recovery is resent on duplicate ACKs.
    const before = acks.at(k - 1);
    if (acks.at(k).sacked === 0 || before.sacked > 0 || before.duplicates > 0 || before.una === 0) continue;
    const resend = pieces.firstResend(acks.at(k).una);
    if (!resend?.captured || resend.time < acks.at(k).time) continue;
    let answered = k;
    while (answered + 1 < acks.end && acks.at(answered).sacked < 3 && acks.at(answered + 1).time <= resend.time)
      answered++;
    if (acks.at(answered).una === acks.at(k).una) delays.push(resend.time - acks.at(answered).time);
  }
  return Float64Array.from(delays).sort()[delays.length >> 2] ?? Number.NaN;
}

/** At the sender, data follows an ACK far sooner than the next ACK does. */
function answersAtOnce({ sends, acks }: Trace): boolean {
  let bursts = 0;
  let prompt = 0;
  let k = acks.start;
  for (let j = sends.start; j < Math.min(sends.end, sends.start + SENDS_EXAMINED); j++) {
    const send = sends.at(j);
    const before = k;
    while (k + 1 < acks.end && acks.at(k + 1).time <= send.time) k++;
    if (k === before || k + 1 === acks.end || !send.captured) continue;
    const delay = send.time - acks.at(k).time;
    bursts++;
    if (delay < HOST_DELAY && delay < (acks.at(k + 1).time - acks.at(k).time) / 3) prompt++;
  }
  return prompt > 0.6 * bursts;
}
