import { HOST_DELAY } from "../../../flow/delay.js";
import type { Send } from "../../../flow/records.js";
import type { Step } from "../../view/step.js";
import type { Bottleneck } from "./bottleneck.js";
import { LONGEST_BURST, type Spell, Spells } from "./spells.js";

/** Flach et al.'s detector wants so many losses, in so many round trips, and those inflated by less than this share. */
const FEWEST_LOSSES = 15;
const FEWEST_SPELLS = 3;
const INFLATED = 0.3;
/** A spell is heavy if it lost this share, at which BBR too suspects a policer (Linux's `tcp_bbr.c`), and a few segments. */
const HEAVY_SHARE = 0.2;
const HEAVY_LOSSES = 3;
/** How far a spell's rate may be from the bucket's, since other flows may draw on it too. */
const TOLERANCE = 0.2;
/** A bucket shows by letting this many times its rate through, which no link can. */
const SURGE = 1.25;
/** Random loss leaves a run that is longer than the longest to be expected by this many nats once in 1,000 flows. */
const NO_CHANCE = 7;
/** Random losses fall anywhere in a burst. Those of a small bucket fall where only this share of the segments gets. */
const TAIL_SHARE = 0.15;
/** Half of so many random losses fall in that tail once in 1,000 flows. */
const FEWEST_TAILS = 16;
/** A small buffer also cuts bursts off, but only after a queue of more than this share of the round trip. */
const NO_QUEUE = 0.02;
/** The queue that a bucket may seem to have where its losses are not seen, and their times are guessed. */
const UNSEEN_QUEUE = 0.05;

function median(spells: Spell[], measure: (spell: Spell) => number): number {
  return spells.map(measure).sort((a: number, b: number): number => a - b)[spells.length >> 1];
}

function sum(spells: Spell[], measure: keyof Spell): number {
  return spells.reduce((total: number, spell: Spell): number => total + spell[measure], 0);
}

function isHeavy({ losses, passes }: Spell): boolean {
  return losses >= HEAVY_LOSSES && losses >= HEAVY_SHARE * (losses + passes);
}

function queueOf({ queue }: Spell): number {
  return queue;
}

/**
 * Finds a token bucket, after Flach et al., "An Internet-Wide Analysis of Traffic Policing" (2016). At each loss the
 * bucket is empty, so what passes from one loss to a later one is its rate times the time between them. A full queue
 * gives the same line, but its delay comes first; random loss gives no line. The paper fits one line to a whole
 * transfer. Here each spell has its own, since the bucket overflows in a pause and other flows may draw on it.
 */
export class Policer {
  /** When it began to drop; NaN until one is found. */
  since: number = Number.NaN;
  /** Bytes a second; NaN if its bucket is too small for the sender to reach that. */
  rate: number = Number.NaN;
  /** The segments that such a bucket lets through at once. */
  burst: number = Number.NaN;

  private readonly bottleneck: Bottleneck;
  private readonly spells: Spells;

  /** Starts at the first send that may have been lost. */
  constructor(bottleneck: Bottleneck, first: Send) {
    this.bottleneck = bottleneck;
    this.spells = new Spells(first);
  }

  add(step: Step, send: Send, mss: number): void {
    if (this.rate > 0) return;
    const { spells } = this;
    const { base } = this.bottleneck;
    if (!spells.add(step, send, base) || spells.losses < FEWEST_LOSSES) return;
    const { latest } = spells;
    const ended = latest[latest.length - 1];
    // Beyond the loss, when it was sent is a guess, and a shallow queue may seem to give a line.
    const queue = send.captured ? INFLATED * base : Math.max(UNSEEN_QUEUE * base, HOST_DELAY);
    if (ended.queue < queue && isHeavy(ended)) this.rate = this.findRate(mss, queue);
    if (ended.queue < this.noQueue && !(this.burst > 0)) this.burst = this.findBurst();
    if (Number.isNaN(this.since) && (this.rate > 0 || this.burst > 0)) this.since = latest[0].start;
  }

  private get noQueue(): number {
    return Math.max(NO_QUEUE * this.bottleneck.base, HOST_DELAY);
  }

  /** A large bucket lets a surge through whole, and then drops much of every flight. */
  private findRate(mss: number, queue: number): number {
    const { latest, losses, sends, longestRun } = this.spells;
    const { burst } = this.bottleneck;
    if (-Math.log(1 - losses / sends) * longestRun < Math.log(losses) + NO_CHANCE) return Number.NaN;
    const heavy = latest.filter(isHeavy);
    const rate = median(heavy, ({ bytes, seconds }: Spell): number => bytes / seconds);
    const onLine = heavy.filter(
      ({ bytes, seconds }: Spell): boolean => Math.abs(bytes - rate * seconds) <= TOLERANCE * bytes + mss,
    );
    const enough =
      onLine.length >= Math.max(FEWEST_SPELLS, (2 * heavy.length) / 3) && sum(onLine, "losses") >= FEWEST_LOSSES;
    if (!enough || burst < SURGE * rate || median(onLine, queueOf) >= queue) return Number.NaN;
    return sum(onLine, "bytes") / sum(onLine, "seconds");
  }

  /** A small one is empty after a few segments in a row. This is the paper's test that losses meet an emptier bucket than passes. */
  private findBurst(): number {
    const { latest, passedAfter } = this.spells;
    const unseen = latest.some(({ burst }: Spell): boolean => burst === Number.POSITIVE_INFINITY);
    if (latest.length < FEWEST_TAILS || unseen) return Number.NaN;
    const burst = median(latest, (spell: Spell): number => spell.burst);
    const passes = (from: number): number => passedAfter.slice(from).reduce((a: number, b: number): number => a + b, 0);
    const isTail = burst < LONGEST_BURST && passes(burst) < TAIL_SHARE * passes(0);
    return isTail && median(latest, queueOf) < this.noQueue ? burst : Number.NaN;
  }
}
