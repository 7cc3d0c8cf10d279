/**
 * One direction may be recorded later than the other: a mirror port queues it, or each has its own tap and clock. That
 * shows where an answer comes before what it answers. Shifting a whole direction moves the capture point along the path,
 * and leaves every round trip as it was.
 */

import { ACK, carriesAck, SYN, UNTIMED } from "../../decode/segment.js";
import { HOST_DELAY } from "../delay.js";
import { isUnrouted } from "../endpoint.js";
import { firstSightings, type Held } from "./held.js";

/** So many early answers in a row are a lag. Fewer may follow frames that the capture missed, or be strays. */
const RUN = 6;
/** Seconds: the least time from a frame to its answer, once they are put in order. */
export const ANSWER_TIME = 1e-6;
/** Seconds by which a host may take longer over a SYN than over an ACK, so that the handshake shows too little of a lag. */
const SLOWER_HANDSHAKE = 1e-4;
/** Beside a host, no queue lies between a frame and its answer, so at least this share are about as quick as any. */
const PROMPT_SHARE = 0.5;

/** For each frame that is the first to answer one of `asked`, the seconds by which it precedes that one. */
function leadsOf(answers: readonly Held[], asked: Map<number, Held>, keyOf: (answer: Held) => number): number[] {
  const leads: number[] = [];
  for (let i = 0; i < answers.length && asked.size > 0; i++) {
    const answer = answers[i];
    const frame = carriesAck(answer) ? asked.get(keyOf(answer)) : undefined;
    if (!frame) continue;
    asked.delete(keyOf(answer));
    if (((frame.quirks | answer.quirks) & UNTIMED) === 0) leads.push(frame.time - answer.time);
  }
  return leads;
}

/** The first frame with each TSval. The very first may have been in use before these frames, unless it is a SYN's. */
function firstStamps(frames: readonly Held[]): Map<number, Held> {
  const stamps = new Map<number, Held>();
  const old = frames[0].flags & SYN ? undefined : frames[0].tsVal;
  for (const frame of frames) {
    if (frame.hasTimestamps && frame.tsVal !== old && !stamps.has(frame.tsVal)) stamps.set(frame.tsVal, frame);
  }
  return stamps;
}

/** The greatest lead that a whole run of answers has. */
function steadyLead(leads: readonly number[]): number {
  const run = Math.min(RUN, leads.length);
  let steady = Number.NEGATIVE_INFINITY;
  for (let i = 0; run > 1 && i + run <= leads.length; i++) {
    if (leads[i] > steady) steady = Math.max(steady, Math.min(...leads.slice(i, i + run)));
  }
  return steady;
}

/** How early one side's answers come: its ACKs of the other's data, its echoes of timestamps, and its part of the handshake. */
class Answers {
  /** Seconds, and negative if answers follow what they answer, as they should. */
  readonly steady: number;
  readonly handshake: number;
  private readonly leads: number[];
  private readonly own: readonly Held[];
  private readonly other: readonly Held[];

  constructor(own: readonly Held[], other: readonly Held[]) {
    this.own = own;
    this.other = other;
    const ends = new Map(firstSightings(other).map((frame: Held): [number, Held] => [frame.end, frame]));
    const acks = leadsOf(own, ends, (answer: Held): number => answer.ack);
    const echoes = leadsOf(own, firstStamps(other), (answer: Held): number => answer.tsEcr);
    const syns = new Map(other[0].flags & SYN ? [[0, other[0]]] : []);
    this.handshake = leadsOf(own, syns, (): number => 0)[0] ?? Number.NEGATIVE_INFINITY;
    this.leads = acks.concat(echoes);
    // A sender that often waits for its application makes no run, but a few answers can bear the handshake out.
    const alike = (this.handshake > 0 ? this.leads : []).filter(
      (lead: number): boolean => lead > 0 && Math.abs(lead - this.handshake) < HOST_DELAY,
    );
    this.steady = Math.max(
      steadyLead(acks),
      steadyLead(echoes),
      alike.length > 1 ? alike[0] : Number.NEGATIVE_INFINITY,
    );
  }

  /** The lead of the quickest answer, leaving out those beyond `limit`, which are strays. */
  quickest(limit: number): number {
    const most = (best: number, lead: number): number => (lead > best && lead <= limit ? lead : best);
    return this.leads.reduce(most, most(Number.NEGATIVE_INFINITY, this.handshake));
  }

  /** Whether the capture seems to have been taken beside this side. */
  get beside(): boolean {
    const [near, far] = [this.own, this.other].map((frames: readonly Held[]) => isUnrouted(frames[0].ttl));
    if (near !== far) return near;
    const prompt = this.leads.filter((lead: number): boolean => Math.abs(lead - this.steady) < HOST_DELAY / 2);
    return prompt.length > PROMPT_SHARE * this.leads.length;
  }

  /** The lag that the handshake shows, which is all that shows beside a sender without timestamps. */
  lagOfHandshake(): number {
    const { own, other, handshake } = this;
    if (handshake <= 0) return 0;
    // A server's data also follows the handshake's last ACK. If it does so at once, the SYN alone is late.
    const [syn] = other;
    const last = syn.flags & ACK ? undefined : other.find(carriesAck);
    const wait = (own.find((frame: Held): boolean => frame.length > 0)?.time ?? 0) - (last?.time ?? Number.NaN);
    const alone = handshake > 2 * HOST_DELAY && wait > 0 && wait < 2 * HOST_DELAY;
    if (!alone && this.leads.length < RUN) return handshake + SLOWER_HANDSHAKE;
    // Later answers that are in order speak for the rest, unless a slight lag hides in their hosts' delay.
    if (handshake > HOST_DELAY) syn.quirks |= UNTIMED;
    return 0;
  }
}

/** Whether one side's frames come before those of the other that they answer, which no one clock can show. */
export function answerEarly(own: readonly Held[], other: readonly Held[]): boolean {
  const { steady, handshake } = new Answers(own, other);
  return steady > 0 || handshake > 0;
}

/** Any lag will do that puts both sides' answers in order. The one is chosen that leaves the capture where it was taken. */
function lagOf(early: Answers, other: Answers): number {
  if (early.steady <= 0) return early.lagOfHandshake();
  const least = early.quickest(early.steady + HOST_DELAY) + ANSWER_TIME;
  if (early.beside) return least;
  const most = -other.quickest(-early.steady) - ANSWER_TIME;
  if (!(most > least && Number.isFinite(most))) return least;
  return other.beside ? most : (early.quickest(most) + most) / 2;
}

/** The seconds by which the second side's frames must be delayed to follow what they answer; negative for the first's. */
export function findLag([first, second]: readonly Held[][]): number {
  if (first.length === 0 || second.length === 0) return 0;
  const [one, other] = [new Answers(first, second), new Answers(second, first)];
  const [back, forth] = [lagOf(one, other), lagOf(other, one)];
  // No shift mends both.
  return back > 0 && forth > 0 ? 0 : forth - back;
}
