import { Machine, type Start } from "../machine/machine.js";
import { CONGESTION, OPEN, PARTIAL_ACK, PROBE, RECOVERED, TIMEOUT } from "../machine/recovery.js";
import type { Round } from "../view/round.js";
import type { Step } from "../view/step.js";
import { costOfPacedFlight, costOfSteadyFlight, costOfWindow, Rhythm } from "./likelihood.js";
import type { Candidate } from "./priors.js";
import { DRIFT, Slack } from "./slack.js";
import type { Track } from "./track.js";

/** The mean miss that is expected of a round at first, the least that ever is, and how fast experience replaces it. */
const FIRST_WIDTH = 0.5;
const LEAST_WIDTH = 0.35;
const MOST_WIDTH = 1;
const WIDTH_GAIN = 1 / 6;
/** A cut starts from a window that is known to about this share. */
const CUT_WIDTH = 0.02;
/** By the end of a recovery the flight is within this share of ssthresh. */
const END_OF_RECOVERY = 0.1;
/** A round with fewer bursts may have left room by chance. */
const FEWEST_BURSTS = 3;
/** In nats: what a sender of this kind does once in twenty or so, such as a resend that its recovery has no place for. */
const ODDITY = 3;
/** In nats: of the senders that fill a window, about one in eight paces it; as many keep their window when idle. */
const RARE_SETTING = 2;
/** A busy host lets a few paced segments bunch up, but not this share of a round. */
const HASTY_SHARE = 0.25;
/** A window that is further above one flight than this share of itself needs a second flight to lower it. */
const GREAT_FALL = 0.25;
/** The share by which a window that is worked out from rates may be out. */
const PACED_SLACK = 0.08;
const PACED_ABOVE = 0.2;

/**
 * A machine that runs beside the real sender, and what the packets have said against it. Where they show the window they
 * win, and the machine is moved to agree: one missed event then costs it once, and does not spoil the rest of the flow.
 */
export class Hypothesis {
  readonly candidate: Candidate;
  readonly machine: Machine;
  readonly track: Track;
  /** What the sender's behaviour has cost it, in nats. */
  cost: number = 0;
  /** Segments that it would not have allowed, and segments by which it had to be moved, either way. */
  violations: number = 0;
  corrections: number = 0;

  /** The round in hand: by how much it was missed, its bursts, the least room that any left, and its first step. */
  private round: Round | undefined = undefined;
  private miss: number = 0;
  private bursts: number = 0;
  private room: number = 0;
  private roundStart: number = 0;
  private roundIsOpen: boolean = false;
  private hasty: number = 0;
  private readonly rhythm: Rhythm = new Rhythm();
  private width: number = FIRST_WIDTH;
  /** The window before a cut that the packets have yet to test, or 0; and the last flight of its recovery. */
  private cutFrom: number = 0;
  private flightInRecovery: number = 0;
  /** A partial ACK has come, and the next send shows what the sender made of it. */
  private partial: boolean = false;
  private restarted: boolean = false;
  private missedRestarts: number = 0;
  private paced: boolean = false;
  /** For one that paces: when it could send next at its highest rate. */
  private nextSend: number = Number.NEGATIVE_INFINITY;
  /** What corrections took off the window. The machine itself would have allowed that much more. */
  private lowered: number = 0;
  private readonly slack: Slack = new Slack();
  /** One that joins in mid-connection gets this many rounds free, to be brought up to the flight. */
  private freeRounds: number;

  constructor(candidate: Candidate, start: Start, track: Track) {
    this.candidate = candidate;
    this.machine = new Machine(candidate.kind, candidate.stack, start);
    this.track = track;
    this.freeRounds = start.fromStart ? 0 : 2;
  }

  /** Runs some steps of a block, and writes what it says at each into the track. */
  run(steps: readonly Step[], from: number, to: number, resolution: number): void {
    const { machine, track, slack } = this;
    const { window } = machine;
    const { paces } = machine.kind;
    if (from === 0) this.roundStart = 0;
    for (let i = from; i < to; i++) {
      const step = steps[i];
      const { send } = step;
      if (step.round !== this.round) this.beginRound(step, i);
      if (step.obscured) this.loseTrack();
      const before = window.cwnd;
      const signals = send ? machine.onSend(step, send, step.cause) : machine.onAck(step);
      if (signals !== 0) this.onSignals(step, signals, before);
      else if (send && step.outstanding === 1) slack.onPause(machine, before);
      else slack.moved += Math.abs(window.cwnd - before);
      if (send) {
        if (step.outstanding === 1 && window.cwnd < before && signals === 0) this.restarted = true;
        if (this.partial) this.judgePartialAck(step);
        if (paces) this.timeSend(step, resolution);
        if (step.burstEnd && !step.obscured) this.compare(step, step.burstEnd);
      }
      const { cwnd } = window;
      if (!paces) track.write(i, machine, machine.used(step), slack.below(cwnd), slack.above(cwnd));
      else
        track.write(
          i,
          machine,
          machine.used(step),
          PACED_SLACK * cwnd + machine.control.doubt,
          (resolution > 0.0005 || step.assumed ? PACED_ABOVE : PACED_SLACK) * cwnd + machine.control.excess,
        );
    }
  }

  /** Anything may have happened in a hole of the capture, so it joins the connection anew. */
  private loseTrack(): void {
    this.freeRounds = 2;
    if (!this.machine.kind.paces) this.machine.rejoin();
  }

  /** The sender has been seen to pace. */
  chargePacing(): void {
    if (!this.paced && !this.machine.kind.paces) this.cost += RARE_SETTING;
    this.paced = true;
  }

  private onSignals(step: Step, signals: number, before: number): void {
    const { machine } = this;
    if (machine.kind.paces) return;
    if (signals & PARTIAL_ACK && !machine.terms.sack && machine.kind.recovery !== "none") this.partial = true;
    if (signals & RECOVERED) {
      // The flight should have come down to ssthresh.
      const excess =
        this.flightInRecovery - (1 + END_OF_RECOVERY + machine.control.cutDoubt) * machine.window.ssthresh - 2;
      if (excess > 0 && machine.stack.prr && !step.round.assumed) this.cost += Math.min(excess, ODDITY) / 2;
      this.flightInRecovery = 0;
    }
    if (signals & (CONGESTION | TIMEOUT)) {
      this.cutFrom = Math.max(this.cutFrom, before);
      this.lowered /= 2;
      this.slack.onCut(machine, before);
    }
  }

  /** RFC 6582 §3.2 resends at once, and RFC 5681's Reno does not. */
  private judgePartialAck(step: Step): void {
    const repaired = step.cause === "fast" && step.ack.duplicates < this.machine.stack.duplicateThreshold;
    if (repaired !== (this.machine.kind.recovery === "whole")) this.cost += ODDITY;
    this.partial = false;
  }

  /** A sender that paces cannot get far ahead of its rate, once its first ten segments have gone. */
  private timeSend(step: Step, resolution: number): void {
    if (step.assumed || step.blind || !step.send?.captured || step.delivered === 0) return;
    const { control, window } = this.machine;
    const spacing = 1 / (1.25 * control.topRate);
    // It sends a millisecond's worth at a time, two segments at least, and on a short path a third of its window.
    const burst = Math.max(4 * spacing, 0.002, this.machine.timer.least < 0.003 ? (spacing * window.cwnd) / 2 : 0);
    const next = Math.max(this.nextSend, step.time) + spacing;
    if (next - step.time <= burst + resolution) this.nextSend = next;
    else this.hasty++;
  }

  /** Holds the window against the flight after a burst, from `step` to `last`. */
  private compare(step: Step, last: Step): void {
    const { machine } = this;
    const { round } = step;
    const flight = machine.used(last);
    const least = flight - last.doubt;
    const { reducing, stack } = machine;
    if (step.signals & PROBE) return;
    if (this.restarted && least > machine.cwnd) {
      // One timeout more or less is within the doubt of the timer. More shows that the sender does not restart.
      const keeps =
        least > 2 * machine.cwnd || (2 * machine.cwnd + 1 >= machine.priorWindow && ++this.missedRestarts > 1);
      machine.softenRestart(keeps);
      if (keeps) this.cost += RARE_SETTING;
      this.restarted = !keeps;
    }
    this.restarted &&= step.outstanding === 1 || !step.triggered;
    const { cwnd } = machine;
    if (this.freeRounds > 0) {
      if (least > cwnd) machine.moveTo(least, round.grewFast && step.phase === OPEN);
    } else if (least > cwnd) {
      // A retransmission is sent whatever the window, and rate halving lets the flight lag behind a cut.
      if (!reducing || (!stack.prr && last.cause === undefined)) {
        const sent = step.send && last.send ? last.send.index + 1 - step.send.index : 0;
        this.violations += Math.min(Math.max(0, least - Math.floor(cwnd + this.lowered)), sent);
      }
      if (!reducing) this.correct(Math.max(0, least - machine.window.earned));
      if (!reducing || stack.prr || last.cause === undefined)
        machine.moveTo(least, round.grewFast && step.phase === OPEN);
    } else if (!machine.kind.paces && !reducing && round.filled && !round.fromIdle && !step.blind) {
      // The window cannot be far above the largest flight of this very round.
      const peak = Math.max(flight === last.flight ? round.peak : round.peakSpan, round.hiddenPeak);
      const allowance = stack.bursts ? Math.max(1, Math.min(round.burst - 1, Math.floor(peak / 2))) : 0;
      if (cwnd >= peak + allowance + 1 && (step.phase === OPEN || round.complete) && this.mayLower(cwnd - peak, round))
        this.lower(Math.floor(cwnd) - peak, round);
    }
    this.flightInRecovery = reducing && !step.blind ? last.flight - last.doubt : 0;
    if (reducing || step.blind) return;
    this.bursts++;
    this.room = Math.min(this.room, Math.floor(machine.window.cwnd - flight) - last.hidden);
    if (flight + 1 > machine.window.cwnd && round.filled) this.slack.clear();
  }

  private beginRound(step: Step, index: number): void {
    const { machine, room, round, track } = this;
    // A sender that saves up for bursts still fills its window once in each round. If it never did, we were too high.
    if (
      !machine.kind.paces &&
      round?.filled &&
      this.bursts >= FEWEST_BURSTS &&
      room > 0 &&
      !machine.reducing &&
      this.mayLower(room, round)
    ) {
      this.lower(room, round);
      for (let i = this.roundStart; i < index; i++) track.cwnd[i] = Math.max(1, track.cwnd[i] - room);
    }
    if (round && this.freeRounds === 0 && !round.assumed) this.judge(round);
    if (!step.blind && this.freeRounds > 0) this.freeRounds--;
    this.round = step.round;
    this.roundStart = index;
    this.roundIsOpen = step.phase === OPEN;
    this.miss = 0;
    this.bursts = 0;
    this.hasty = 0;
    this.room = Number.POSITIVE_INFINITY;
  }

  /** Charges for a round that has ended. One in which the sender lacked data or room tells only of a window too small. */
  private judge(round: Round): void {
    const { machine, miss } = this;
    const { cwnd } = machine.window;
    const telling = round.busy && !round.fromIdle && this.roundIsOpen && round.sends >= FEWEST_BURSTS;
    if (telling) this.cost += this.rhythm.costOf(round, machine.kind.paces && this.room > 2, this.paced);
    if (machine.kind.paces) {
      // Without SACK, neither the flight nor the rate of a recovery can be told.
      if (!machine.terms.sack && !this.roundIsOpen) return;
      const width = 1 + PACED_SLACK * cwnd;
      this.cost +=
        costOfWindow(miss, width, cwnd) -
        costOfWindow(0, width, cwnd) +
        (this.hasty > HASTY_SHARE * round.sends ? ODDITY : 0);
      if (telling) this.cost += costOfPacedFlight(round, cwnd, machine.control.pipe, machine.state === "slow_start");
      return;
    }
    if (!telling && miss === 0) return;
    const doubt = this.cutFrom > 0 ? (CUT_WIDTH + machine.control.cutDoubt / 2) * this.cutFrom : 0;
    const width = this.width + doubt + DRIFT * this.slack.moved;
    if (!telling) {
      this.cost += costOfWindow(miss, width, cwnd) - costOfWindow(0, width, cwnd);
    } else if (round.clocked && this.room > GREAT_FALL * cwnd && Number.isFinite(this.room)) {
      this.cost += costOfWindow(this.room, width, cwnd);
    } else if (round.clocked || this.room <= 1) {
      this.cost += costOfWindow(miss, width, cwnd);
      if (this.cutFrom === 0)
        this.width += WIDTH_GAIN * (Math.max(Math.min(miss, 2 * MOST_WIDTH), LEAST_WIDTH) - this.width);
      this.width = Math.min(this.width, MOST_WIDTH);
      this.cutFrom = 0;
    } else {
      // A clock held it below its window, which a steady cap on the rate does.
      this.cost += costOfSteadyFlight(round) + RARE_SETTING / 2;
    }
  }

  /** One round may only seem to have been filled. */
  private mayLower(segments: number, round: Round): boolean {
    return segments <= GREAT_FALL * this.machine.window.cwnd || round.confirmed;
  }

  private lower(segments: number, round: Round): void {
    this.correct(segments);
    this.lowered += segments;
    this.machine.moveTo(this.machine.window.cwnd - segments, round.nextMayBeOpening ?? false);
  }

  private correct(segments: number): void {
    this.miss = this.machine.kind.paces ? Math.max(this.miss, segments) : this.miss + segments;
    this.corrections += segments;
  }
}
