import type { CapturePoint } from "../../annotation/summary.js";
import { HOST_DELAY } from "../../flow/delay.js";
import { isUnrouted } from "../../flow/endpoint.js";
import type { Trace } from "../../flow/trace.js";

/** A capture point with less than this share of the round trip on one side is at that end. */
const NEAR = 0.1;
/** With less than this share, few ACKs are ever between it and the sender. */
const BESIDE = 0.02;
/** Seconds: a path within one site. */
const SHORT_PATH = 5 * HOST_DELAY;
/** Duplicate ACKs that draw a fast retransmit (RFC 5681 §3.2). */
const DUPLICATES = 3;
/** Beside a sender, more than this share of its bursts follow an ACK at once. The rest wait for pacing or data. */
const PROMPT_SHARE = 0.6;
/** A gap between ACKs of so many times their mean breaks their rhythm. A few such must be answered at once. */
const LULL = 3;
const FEWEST_LULLS = 4;
/** A shorter flow may owe a quick ACK to chance. */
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
  const { downstream, coarse } = trace;
  const upstream = findUpstream(trace);
  const echoes = trace.hasTimestamps && !trace.slowTimestamps;
  const point = nameOf(trace, upstream);
  const beside =
    upstream < HOST_DELAY ? point === "sender" || point === "unknown" : upstream < BESIDE * trace.handshakeRoundTrip;
  const inReceiver = point === "receiver" && downstream < HOST_DELAY && !coarse;
  // A coarse clock rounds any delay below its tick to nothing, and a queue makes it vary. Echoes mind neither.
  const inCaptureOrder = beside && !(echoes && (coarse || trace.queuedUpstream));
  // Without echoes only timing pairs ACKs with data, and such a clock has too little of it.
  const lost = !beside && !echoes && trace.blurred;
  return { point, upstream: lost ? Number.NaN : upstream, inCaptureOrder, inReceiver };
}

function nameOf(trace: Trace, upstream: number): CapturePoint {
  const { downstream } = trace;
  const roundTrip = upstream + downstream;
  // With one side unmeasured, data that is acknowledged at once still gives the receiver away.
  if (!(roundTrip > 0)) {
    return downstream < HOST_DELAY && trace.pieces.end > FEWEST_PIECES && !trace.coarse ? "receiver" : "unknown";
  }
  // On a short path the hosts' own delays are a large part of the whole.
  let near = (roundTrip < SHORT_PATH ? 2 * NEAR : NEAR) * roundTrip;
  // Without the handshake, the far side may never have been seen without a queue.
  if (Number.isNaN(trace.handshakeRoundTrip)) near = Math.min(near, SHORT_PATH);
  return upstream <= near ? "sender" : downstream <= near ? "receiver" : "middle";
}

/** By the best evidence that there is: the sender's answers, then its resends, its promptness and its TTL. */
function findUpstream(trace: Trace): number {
  const { own, peer } = trace;
  if (!trace.resolves) return Number.NaN;
  if (!Number.isNaN(trace.upstream) && !own.delay.mayBeTimer) return trace.upstream;
  const byLosses = upstreamFromLosses(trace);
  if (!Number.isNaN(byLosses)) return Math.min(byLosses, trace.upstream || byLosses);
  const sharesLink = peer.acknowledges && isUnrouted(own.ttl) && !isUnrouted(peer.ttl);
  return sharesLink || answersAtOnce(trace) ? 0 : Number.NaN;
}

/**
 * A fast retransmit answers one of the first three duplicate ACKs, which dates one trip to the sender and back. The
 * queues are full then, and now and then the answer is a timer's, so the lower quartile is taken.
 */
function upstreamFromLosses({ acks, pieces, usesSack, downstream }: Trace): number {
  const delays: number[] = [];
  for (let k = acks.start + 1; k < acks.end; k++) {
    // Only the first hole of a recovery is resent on duplicate ACKs.
    const [before, first] = [acks.at(k - 1), acks.at(k)];
    if (first.sacked === 0 || before.sacked > 0 || before.duplicates > 0 || before.una === 0) continue;
    const resend = pieces.firstResend(first.una);
    if (!resend?.captured || first.afterHole || resend.afterHole) continue;
    let third = k;
    while (third + 1 < acks.end && acks.at(third).sacked < DUPLICATES && acks.at(third).una === first.una) third++;
    const { sacked, una, time } = acks.at(third);
    if (sacked < DUPLICATES || una !== first.una || time > resend.time) continue;
    // RACK waits for the third no longer than a quarter of a round trip (RFC 8985 §6.2), and FACK not even that.
    const byRack = (4 * (resend.time - first.time) - (downstream || 0)) / 5;
    delays.push(Math.max(resend.time - time, usesSack ? byRack : 0));
  }
  return delays.length > 0 ? new Float64Array(delays).sort()[delays.length >> 2] : Number.NaN;
}

/**
 * At the sender, data follows an ACK far sooner than the next ACK does. Steady ACKs can seem to be answered so anywhere
 * on the path, so for a sender beyond a router only those count that end a lull.
 */
function answersAtOnce({ sends, acks, own }: Trace): boolean {
  const meanGap = (acks.last().time - acks.at(acks.start).time) / acks.size;
  const lull = isUnrouted(own.ttl) ? 0 : LULL * meanGap;
  let answers = 0;
  let prompt = 0;
  let k = acks.start;
  for (let j = sends.start; j < Math.min(sends.end, sends.start + SENDS_EXAMINED); j++) {
    const send = sends.at(j);
    const before = k;
    while (k + 1 < acks.end && acks.at(k + 1).time <= send.time) k++;
    if (k === before || k + 1 === acks.end || !send.captured) continue;
    if (acks.at(before + 1).time - acks.at(before).time < lull) continue;
    const delay = send.time - acks.at(lull > 0 ? before + 1 : k).time;
    answers++;
    if (delay < HOST_DELAY && delay < (acks.at(k + 1).time - acks.at(k).time) / 3) prompt++;
  }
  return prompt > PROMPT_SHARE * answers && (lull === 0 || prompt >= FEWEST_LULLS);
}
