import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import { ALIVE, shares } from "../../evidence/likelihood.js";
import type { Candidate } from "../../evidence/priors.js";
import type { PairingSink } from "../../pairing/pairing.js";
import type { Lane } from "./lane.js";
import { smooth } from "./smoothing.js";
import type { Choice } from "./survivor.js";

/** The share by which a path's window may be out where timing does not back it: with PSH marks to go by, and without. */
const MARKED_SLACK = 0.12;
const UNMARKED_SLACK = 0.15;
/** Without marks, it may drift by so many segments in each round trip since timing or a loss last showed it. */
const DRIFT = 0.6;
/** Without a handshake, the path itself is only known from losses, and a window to about this factor. */
const JOINED_RANGE = 1.5;
/** With no loss to show it, a deep queue is only the path's own word, and the window may be this share of its own. */
const UNPROVEN_QUEUE = 0.4;
/** The slack grows by this many times the share by which the window had to be moved in a round trip. */
const MISFIT_SLACK = 3;
/** A control is named only if that share is below this, and timing or marks backed this share of the sends. */
const WORST_FIT = 0.035;
const LEAST_BACKING = 0.25;
/** Each loss shows the flight too, so this many are backing enough once no other control is left. */
const FEWEST_LOSSES = 5;
/** With fewer, a rare control may owe its lead to a stretch that the usual one got wrong. CUBIC keeps this much more than Reno. */
const OTHER_CUT = 0.7 / 0.5;

/** Fixes the likeliest path's choices, and hands them on with the range that the other lanes allow. */
export class Traceback {
  /** The sends that have been decided, and the ACK of the last. */
  decided: number = 0;
  ack: number = 0;
  /** Whether the winner so far may be named. */
  conclusive: boolean = false;
  private backed: number = 0;
  private timed: number = 0;
  private losses: number = 0;
  private readonly trace: Trace;
  private readonly sink: PairingSink;
  private readonly upstream: number;
  /** Whether anything has yet fixed which ACK is which: the handshake, or a retransmission. */
  private grounded: boolean;
  /** Round trips since the window last showed. */
  private rounds: number = REAL_ZERO;

  constructor(trace: Trace, sink: PairingSink, upstream: number) {
    this.trace = trace;
    this.sink = sink;
    this.upstream = upstream;
    this.grounded = trace.fromStart;
  }

  /** Decides the sends before `until`. */
  decide(lanes: readonly Lane[], until: number): void {
    const weights = shares(lanes.map((lane: Lane): number => lane.evidence));
    const winner = lanes[weights.indexOf(Math.max(...weights))];
    const choices = this.choicesOf(winner);
    const rivals = lanes
      .filter((lane: Lane, i: number) => lane !== winner && weights[i] >= ALIVE)
      .map((lane: Lane) => this.choicesOf(lane));
    const { paces, best } = winner;
    const misfit = paces ? 0 : best.moved / Math.max(1, best.rounds);
    const lossless = this.losses === 0 && !choices.some((choice: Choice): boolean => choice.repairing);
    const untested = !paces && this.isUntested(winner.candidate, choices);
    smooth(choices);
    for (let i = 0; i < until - this.decided; i++) {
      const choice = choices[i];
      let low = choice.cwnd + Math.min(0, choice.doubt);
      let high = choice.cwnd + Math.max(0, choice.doubt);
      for (const other of rivals) {
        low = Math.min(low, other[i].cwnd);
        high = Math.max(high, other[i].cwnd);
      }
      if (choice.timed || choice.marked) this.backed++;
      if (choice.timed) this.timed++;
      if (choice.repairing && choices[i - 1]?.open) this.losses++;
      if (untested && this.losses > 0 && !choice.timed) high *= OTHER_CUT;
      this.rounds = choice.timed || choice.repairing ? 0 : this.rounds + 1 / choice.cwnd;
      const drift = choice.marked || paces ? 0 : DRIFT * this.rounds;
      const slack = choice.timed ? 0 : (choice.marked ? MARKED_SLACK : UNMARKED_SLACK) + MISFIT_SLACK * misfit;
      const joined = !this.trace.fromStart && !choice.timed;
      if (joined) high *= JOINED_RANGE;
      if (joined) low /= JOINED_RANGE;
      else if (lossless && choice.queued && !choice.timed) low *= UNPROVEN_QUEUE;
      this.hand(
        choice,
        choice.timed && !paces && high - low <= 1,
        (low - drift) * (1 - slack),
        (high + drift) * (1 + slack),
      );
    }
    this.decided = until;
    const unrivalled = lanes.every((lane: Lane): boolean => lane.candidate.kind === winner.candidate.kind);
    this.conclusive =
      misfit < WORST_FIT &&
      ((this.trace.fromStart && (untested ? this.timed : this.backed) >= LEAST_BACKING * until) ||
        (this.losses >= FEWEST_LOSSES && unrivalled));
    for (const { beam } of lanes) {
      for (const path of beam.paths) {
        let { choice } = path;
        while (choice?.before && choice.before.send >= until) choice = choice.before;
        if (choice) choice.before = undefined;
      }
    }
  }

  /** Whether a control that its stack does not ship with has met too few losses, counting those yet to be decided. */
  private isUntested({ kind, stack }: Candidate, choices: readonly Choice[]): boolean {
    if (kind.name === stack.control) return false;
    const coming = choices.filter((each: Choice, i: number): boolean => each.repairing && choices[i - 1]?.open);
    return this.losses + coming.length < FEWEST_LOSSES;
  }

  /** The choices of a lane's best path that are yet to be decided, oldest first. */
  private choicesOf({ best }: Lane): Choice[] {
    const choices: Choice[] = [];
    for (let { choice } = best; choice && choice.send >= this.decided; choice = choice.before) choices.push(choice);
    return choices.reverse();
  }

  private hand(choice: Choice, certain: boolean, low: number, high: number): void {
    const { acks, sends } = this.trace;
    const send = sends.at(choice.send);
    this.grounded ||= !send.isNew;
    // An earlier decision may have come from a path that has since lost.
    this.ack = choice.shift === 0 ? Math.max(this.ack, choice.ack) : this.shifted(choice, send.time);
    const { time, frame } = acks.at(this.ack);
    const sentAt = time + Math.max(choice.wait, 0);
    const triggered = choice.wait < 0 && frame > 0;
    if (certain && this.grounded) this.sink.send(send, this.ack, sentAt, triggered, this.ack);
    else this.sink.assume(send, this.ack, sentAt, triggered, { low: Math.max(1, low), high });
  }

  /** The ACK that makes the flight larger by the choice's shift, as far as the path's delay allows. */
  private shifted({ ack, shift }: Choice, time: number): number {
    const { acks } = this.trace;
    const delivered = (k: number): number => acks.at(k).una + acks.at(k).sacked;
    const wanted = delivered(Math.max(ack, acks.start)) - shift;
    let k = this.ack;
    while (k + 1 < acks.end && delivered(k) < wanted && (k < ack || acks.at(k + 1).time + this.upstream <= time)) k++;
    return k;
  }
}
