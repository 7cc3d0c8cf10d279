import type { Send } from "../../../flow/records.js";
import type { Step } from "../../view/step.js";
import type { Bottleneck } from "./bottleneck.js";

/** Flach et al. §2.2 want so many losses, in so many separate round trips, and round trips inflated by less than this. */
const FEWEST_LOSSES = 15;
const FEWEST_SPELLS = 3;
const INFLATED = 0.3;
/** The latest spells that are weighed. */
const KEPT = 32;
/** A spell is heavy if the sender offered a quarter more than passed, as BBR's own test has it, and lost a few segments. */
const HEAVY_SHARE = 0.2;
const HEAVY_LOSSES = 3;
/** How far a spell's rate may be from the bucket's: for the flow's timing, and for other flows that share the bucket. */
const EXACT = 0.04;
const ROUGH = 0.2;
/** A bucket shows by letting this many times its rate through, which no link can. */
const BURST = 1.25;
/** Random loss gives a run without any as long as this, in nats beyond the longest to be expected, once in 1,000 flows. */
const NO_CHANCE = 7;

/** From one loss to the first that comes a round trip or more later. */
interface Spell {
  readonly seconds: number;
  /** Bytes that passed, and segments that did not. */
  readonly bytes: number;
  readonly losses: number;
  readonly heavy: boolean;
  /** The queue's delay just before the loss that ends it. */
  readonly queue: number;
}

/** Whether this very copy was dropped: the next one was needed, or it never reached the capture point. */
export function wasLost(send: Send): boolean {
  let next = send.original?.resend;
  while (next && next !== send && next.previous !== send) next = next.previous;
  return next ? next !== send && !next.needless : !send.captured && !send.original;
}

function median(values: number[]): number {
  return values.sort((a: number, b: number): number => a - b)[values.length >> 1];
}

/**
 * Finds a token bucket, after Flach et al., "An Internet-Wide Analysis of Traffic Policing" (2016). At each loss the
 * bucket is empty, so what passes from one loss to a later one is its rate times the time between them. A full queue
 * gives the same line, but its delay comes first; random loss gives no line. The paper fits one line to a whole
 * transfer. Here each spell has its own, since the bucket overflows in a pause and other flows may draw on it.
 */
export class Policer {
  /** Bytes a second, and when it began to drop; NaN until one is found. */
  rate: number = Number.NaN;
  since: number = Number.NaN;

  private readonly bottleneck: Bottleneck;
  private readonly spells: Spell[] = [];
  /** The spell in hand. */
  private start: number = Number.NaN;
  private bytes: number = 0;
  private passes: number = 0;
  private losses: number = 0;
  /** The latest two round trips, of which a delayed ACK lengthens only one. */
  private rtt: number = Number.POSITIVE_INFINITY;
  private rttBefore: number = Number.POSITIVE_INFINITY;
  /** Since the flow began: the losses, the segments that passed since the last of them, and the most that ever did. */
  private allLosses: number = 0;
  private run: number;
  private longestRun: number = 0;

  /** Starts at the first send that may have been lost. */
  constructor(bottleneck: Bottleneck, first: Send) {
    this.bottleneck = bottleneck;
    this.run = first.index;
  }

  add(step: Step, send: Send, mss: number): void {
    if (!wasLost(send)) {
      this.bytes += send.end - send.start;
      this.passes++;
      this.run++;
      if (!(step.rtt > 0)) return;
      this.rttBefore = this.rtt;
      this.rtt = step.rtt;
      return;
    }
    this.longestRun = Math.max(this.longestRun, this.run);
    this.run = 0;
    if (!(step.time - this.start <= this.bottleneck.base)) this.endSpell(step.time, send.index, mss);
    this.losses++;
    this.allLosses++;
  }

  private endSpell(time: number, sends: number, mss: number): void {
    const { spells, bytes, passes, losses } = this;
    const seconds = time - this.start;
    this.start = time;
    this.bytes = this.passes = this.losses = 0;
    // Where nothing passes, the path is down.
    if (!(seconds > 0) || passes < 2) return;
    const heavy = losses >= HEAVY_LOSSES && losses >= HEAVY_SHARE * (losses + passes);
    const queue = Math.min(this.rtt, this.rttBefore) - this.bottleneck.base;
    if (spells.push({ seconds, bytes, losses, heavy, queue }) > KEPT) spells.shift();
    if (this.allLosses < FEWEST_LOSSES || !Number.isNaN(this.rate) || !(queue < INFLATED * this.bottleneck.base))
      return;
    this.rate = this.find(sends, mss);
    if (this.rate > 0) this.since = spells.reduce((at: number, spell: Spell): number => at - spell.seconds, time);
  }

  private find(sends: number, mss: number): number {
    const { spells, bottleneck } = this;
    const heavy = spells.filter((spell: Spell): boolean => spell.heavy);
    const rough = median(heavy.map(({ bytes, seconds }: Spell): number => bytes / seconds));
    const fitting = (some: Spell[], share: number): Spell[] =>
      some.filter(({ bytes, seconds }: Spell): boolean => Math.abs(bytes - rough * seconds) <= share * bytes + mss);

    // A large bucket lets a burst through whole, and then drops much of every flight.
    const cutOff = fitting(heavy, ROUGH);
    const lossShare = this.allLosses / sends;
    const clustered = -Math.log(1 - lossShare) * this.longestRun > Math.log(this.allLosses) + NO_CHANCE;
    if (clustered && bottleneck.burst >= BURST * rough && bearsOut(cutOff, heavy, INFLATED * bottleneck.base))
      return rateOf(cutOff);
    // A small one drops a segment or two each time, and only its exact line shows it.
    const onLine = fitting(spells, EXACT);
    return bearsOut(onLine, spells, bottleneck.jitter + mss / rough) ? rateOf(onLine) : Number.NaN;
  }
}

/** Whether the spells that fit are enough, are most of `all`, and had a shorter queue than this before them. */
function bearsOut(fitting: Spell[], all: Spell[], queue: number): boolean {
  const losses = fitting.reduce((sum: number, spell: Spell): number => sum + spell.losses, 0);
  if (fitting.length < FEWEST_SPELLS || losses < FEWEST_LOSSES || 3 * fitting.length < 2 * all.length) return false;
  return median(fitting.map((spell: Spell): number => spell.queue)) < queue;
}

function rateOf(spells: Spell[]): number {
  const sum = (measure: "bytes" | "seconds"): number =>
    spells.reduce((total: number, spell: Spell): number => total + spell[measure], 0);
  return sum("bytes") / sum("seconds");
}
