import { REAL_ZERO } from "../../shapes.js";
import { Machine, type Start } from "../machine/machine.js";
import { OPEN } from "../machine/recovery.js";
import type { Round } from "../view/round.js";
import type { Step } from "../view/step.js";
import { Rhythm } from "./likelihood.js";
import type { Candidate } from "./priors.js";
import type { Track } from "./track.js";

/** A round with fewer bursts may have left room by chance. */
export const FEWEST_BURSTS = 3;
/** One that joins in mid-connection gets this many rounds free, to be brought up to the flight. */
const JOINING_ROUNDS = 2;

/** What the view says of a block as a whole. */
export interface Conditions {
  /** The sender has been seen to pace. */
  readonly paced: boolean;
  /** How finely its sends are timed, in seconds. */
  readonly resolution: number;
  /** The capture was taken away from it. */
  readonly distant: boolean;
}

/**
 * A machine that runs beside the real sender, and what the packets have said against it. Where they show the window they
 * win, and the machine is moved to agree: one missed event then costs it once, and does not spoil the rest of the flow.
 */
export abstract class Hypothesis {
  readonly candidate: Candidate;
  readonly machine: Machine;
  readonly track: Track;
  /** What the sender's behaviour has cost it, in nats. */
  cost: number = REAL_ZERO;
  /** Segments that it would not have allowed, and segments by which it had to be moved, either way. */
  violations: number = 0;
  corrections: number = REAL_ZERO;
  cuts: number = 0;
  /** By how many the cuts that it had wrong outnumber those that it had right. */
  cutsMissed: number = 0;

  /** The round in hand: by how much it was missed, its bursts, the least room that any left, and how it began. */
  protected round: Round | undefined = undefined;
  protected miss: number = REAL_ZERO;
  protected bursts: number = 0;
  protected room: number = REAL_ZERO;
  protected roundIsOpen: boolean = false;
  protected readonly rhythm: Rhythm = new Rhythm();
  protected freeRounds: number;
  /** What corrections took off the window. The machine itself would have allowed that much more. */
  protected lowered: number = REAL_ZERO;

  constructor(candidate: Candidate, start: Start, track: Track) {
    this.candidate = candidate;
    this.machine = new Machine(candidate.kind, candidate.stack, start);
    this.track = track;
    this.freeRounds = start.fromStart ? 0 : JOINING_ROUNDS;
  }

  /** Runs some steps of a block, and writes what it says at each into the track. */
  abstract run(steps: readonly Step[], from: number, to: number, conditions: Conditions): void;

  /** Charges for a round that has ended. It is `telling` if the sender had data and room throughout. */
  protected abstract judge(round: Round, telling: boolean, conditions: Conditions): void;

  protected beginRound(step: Step, conditions: Conditions): void {
    const { round } = this;
    if (round && this.freeRounds === 0 && !round.assumed) {
      this.judge(round, round.busy && !round.fromIdle && this.roundIsOpen && round.sends >= FEWEST_BURSTS, conditions);
    }
    if (!step.blind && this.freeRounds > 0) this.freeRounds--;
    this.round = step.round;
    this.roundIsOpen = step.phase === OPEN;
    this.miss = 0;
    this.bursts = 0;
    this.room = Number.POSITIVE_INFINITY;
  }

  /** Anything may have happened in a hole of the capture, so it joins the connection anew. */
  protected loseTrack(): void {
    this.freeRounds = JOINING_ROUNDS;
  }

  /** The burst from `step` to `last` left at least `flight` out, which is above the window. Returns the miss. */
  protected raise(step: Step, last: Step, flight: number): number {
    const { machine } = this;
    const { reducing, stack, cwnd } = machine;
    const miss = reducing || this.freeRounds > 0 ? 0 : Math.max(0, flight - machine.window.earned);
    // A retransmission is sent whatever the window, and rate halving lets the flight lag behind a cut.
    if (this.freeRounds === 0 && (!reducing || (!stack.prr && last.cause === undefined))) {
      const sent = step.send && last.send ? last.send.index + 1 - step.send.index : 0;
      this.violations += Math.min(Math.max(0, flight - Math.floor(cwnd + this.lowered)), sent);
    }
    if (!reducing || stack.prr || last.cause === undefined)
      machine.moveTo(flight, step.round.grewFast && step.phase === OPEN);
    this.corrections += miss;
    return miss;
  }

  protected noteRoom(last: Step, flight: number): void {
    this.bursts++;
    this.room = Math.min(this.room, Math.floor(this.machine.window.cwnd - flight) - last.hidden);
  }
}
