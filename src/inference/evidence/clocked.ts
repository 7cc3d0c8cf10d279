import { REAL_ZERO } from "../../shapes.js";
import { CONGESTION, OPEN, PARTIAL_ACK, PROBE, RECOVERED, TIMEOUT } from "../machine/recovery.js";
import type { Round } from "../view/round.js";
import type { Step } from "../view/step.js";
import { type Conditions, FEWEST_BURSTS, Hypothesis } from "./hypothesis.js";
import { costOfSteadyFlight, costOfWindow, ODDITY, RARE_SETTING } from "./likelihood.js";
import { DRIFT, Slack } from "./slack.js";

/** The mean miss that is expected of a round at first, the least and the most, and how fast experience replaces it. */
const FIRST_WIDTH = 0.5;
const LEAST_WIDTH = 0.35;
const MOST_WIDTH = 1;
const WIDTH_GAIN = 1 / 6;
/** The same, for one that joined in mid-connection and has seen no cut. */
const JOINED_WIDTH = 2;
/** A cut starts from a window that is known to about this share. */
const CUT_WIDTH = 0.02;
/** A cut that is out by this share of the window was another control's: Reno's and CUBIC's differ by a fifth. */
const WRONG_CUT = 0.12;
/** By the end of a recovery the flight is within this share of ssthresh. */
const END_OF_RECOVERY = 0.1;
/** No control that ACKs clock is back above this share of its window right after a loss, unless that is small. */
const UNCUT = 0.92;
const LEAST_CUT_WINDOW = 12;
/** A window that is further above one flight than this share of itself needs a second flight to lower it. */
const GREAT_FALL = 0.25;
/** Pauses of this many times what pacing a window needs are another control's. */
const SLOW_PACE = 1.5;

/** A sender that ACKs clock. Whenever it has data and room, its flight is its window. */
export class ClockedHypothesis extends Hypothesis {
  private width: number = FIRST_WIDTH;
  private readonly slack: Slack = new Slack();
  /** Steps of the block in hand: the first of the round, and the first since the window last showed or fell. */
  private roundStart: number = 0;
  private unseenFrom: number = 0;
  /** The window before a cut that the packets have yet to test, or 0; and the last flight of its recovery. */
  private cutFrom: number = REAL_ZERO;
  private flightInRecovery: number = 0;
  /** What it has been raised by since that cut, in rounds that could not test it. */
  private raisedSinceCut: number = REAL_ZERO;
  /** A partial ACK has come, and the next send shows what the sender made of it. */
  private partial: boolean = false;
  /** It has restarted after idleness, and the flight has yet to bear that out. */
  private restarted: boolean = false;
  private missedRestarts: number = 0;
  private paced: boolean = false;

  run(steps: readonly Step[], from: number, to: number, conditions: Conditions): void {
    const { machine, track, slack } = this;
    const { window } = machine;
    if (from === 0) this.roundStart = this.unseenFrom = 0;
    if (conditions.paced && !this.paced) this.cost += RARE_SETTING;
    this.paced ||= conditions.paced;
    for (let i = from; i < to; i++) {
      const step = steps[i];
      const { send } = step;
      if (step.round !== this.round) {
        this.endRound(i);
        this.beginRound(step, conditions);
      }
      if (step.obscured) {
        this.loseTrack();
        machine.rejoin();
      }
      const before = window.cwnd;
      const signals = send ? machine.onSend(step, send, step.cause) : machine.onAck(step);
      if (signals !== 0) this.onSignals(step, signals, before);
      else if (send && step.outstanding === 1) this.onPause(before);
      else slack.moved += Math.abs(window.cwnd - before);
      if (window.cwnd < before || signals !== 0) this.unseenFrom = i;
      if (send && this.partial) this.judgePartialAck(step);
      if (step.burstEnd && !step.obscured && !(step.signals & PROBE)) this.compare(step, step.burstEnd, i);
      track.write(i, machine, step, slack.below(window.cwnd), slack.above(window.cwnd));
    }
  }

  /** A round in which the sender lacked data or room tells only of a window too small. */
  protected judge(round: Round, telling: boolean, { resolution }: Conditions): void {
    const { machine, miss, room, cutFrom } = this;
    const { cwnd } = machine.window;
    if (machine.reducing && round.complete) this.cost += this.costOfExcess();
    if (round.receiverLimited && this.pacedTooSlowly(round, resolution)) this.cost += ODDITY / 3;
    if (!telling && miss === 0) return;
    const width =
      (this.cuts > 0 || machine.fromStart ? this.width : JOINED_WIDTH) +
      (CUT_WIDTH + machine.control.cutDoubt / 2) * cutFrom +
      DRIFT * this.slack.moved;
    if (!telling) {
      this.cost += costOfWindow(miss, width, cwnd) - costOfWindow(0, width, cwnd);
      this.raisedSinceCut += miss;
      return;
    }
    this.cost += this.rhythm.costOf(round, false, this.paced);
    if (cutFrom > LEAST_CUT_WINDOW && round.peak > UNCUT * cutFrom) this.cost += ODDITY / 2;
    if (round.clocked && room > GREAT_FALL * cwnd && Number.isFinite(room)) {
      this.cost += costOfWindow(room, width, cwnd);
    } else if (round.clocked || room <= 1) {
      this.cost += costOfWindow(miss, width, cwnd);
      const seen = Math.max(Math.min(miss, 2 * MOST_WIDTH), LEAST_WIDTH);
      if (cutFrom === 0) this.width = Math.min(this.width + WIDTH_GAIN * (seen - this.width), MOST_WIDTH);
      else this.cutsMissed += miss + this.raisedSinceCut > Math.max(2, WRONG_CUT * cutFrom) ? 1 : -1;
      this.cutFrom = 0;
    } else {
      // A clock held it below its window, which a steady cap on the rate does.
      this.cost += costOfSteadyFlight(round) + RARE_SETTING / 2;
    }
  }

  /** Data that the receiver held back leaves at once or, with pacing, at over a window for each round trip. */
  private pacedTooSlowly({ pauses, pausedFor, open }: Round, resolution: number): boolean {
    const { frame, timer, window } = this.machine;
    const longest = (Math.max(2, frame) * timer.smoothed) / window.cwnd;
    return open && pauses >= FEWEST_BURSTS && pausedFor / pauses > SLOW_PACE * longest + resolution;
  }

  private onSignals(step: Step, signals: number, before: number): void {
    const { machine } = this;
    if (signals & PARTIAL_ACK && !machine.terms.sack && machine.kind.recovery !== "none") this.partial = true;
    if (signals & RECOVERED) {
      if (!step.round.assumed) this.cost += this.costOfExcess() / 2;
      this.flightInRecovery = 0;
    }
    if (signals & (CONGESTION | TIMEOUT)) {
      this.cutFrom = Math.max(this.cutFrom, before);
      this.raisedSinceCut = 0;
      this.cuts++;
      this.lowered /= 2;
      this.slack.onCut(machine, before);
    }
  }

  private onPause(before: number): void {
    this.slack.onPause(this.machine, before);
    if (this.machine.window.cwnd < before) this.restarted = true;
  }

  /** By the end of a recovery, or of any round of it, the flight should have come down to ssthresh. */
  private costOfExcess(): number {
    const { control, window, stack } = this.machine;
    const excess = this.flightInRecovery - (1 + END_OF_RECOVERY + control.cutDoubt) * window.ssthresh - 2;
    return stack.prr ? Math.min(Math.max(excess, 0), ODDITY) : 0;
  }

  /** RFC 6582 §3.2 resends at once, and RFC 5681's Reno does not. */
  private judgePartialAck({ cause, ack }: Step): void {
    const repaired = cause === "fast" && ack.duplicates < this.machine.stack.duplicateThreshold;
    if (repaired !== (this.machine.kind.recovery === "whole")) this.cost += ODDITY;
    this.partial = false;
  }

  /** Holds the window against the flight after a burst, from `step`, which is the `i`th, to `last`. */
  private compare(step: Step, last: Step, i: number): void {
    const { machine } = this;
    const { round } = step;
    const flight = machine.used(last);
    const least = flight - last.doubt;
    const { reducing } = machine;
    if (this.restarted) this.checkRestart(step, least);
    const { cwnd } = machine;
    if (least > cwnd) {
      this.miss += this.raise(step, last, least);
    } else if (
      cwnd >= flight + 2 &&
      !reducing &&
      !step.blind &&
      this.freeRounds === 0 &&
      round.filled &&
      !round.fromIdle
    ) {
      // The window cannot be far above the largest flight of this very round.
      const peak = Math.max(flight === last.flight ? round.peak : round.peakSpan, round.hiddenPeak);
      const saved = machine.stack.bursts ? Math.max(1, Math.min(round.burst - 1, Math.floor(peak / 2))) : 0;
      const tooHigh = cwnd >= peak + saved + 1 && (step.phase === OPEN || round.complete);
      if (tooHigh && this.mayLower(cwnd - peak, round)) this.lower(Math.floor(cwnd) - peak, round, i);
    }
    this.flightInRecovery = reducing && !step.blind ? last.flight - last.doubt : 0;
    if (reducing || step.blind) return;
    this.noteRoom(last, flight);
    if (!step.assumed) this.slack.onFlight(least);
    if (flight + 1 > machine.window.cwnd && round.filled) {
      this.slack.clear();
      this.unseenFrom = i;
    }
  }

  private checkRestart(step: Step, flight: number): void {
    const { machine } = this;
    if (flight > machine.cwnd) {
      // One timeout more or less is within the doubt of the timer. More shows that the sender does not restart.
      const whole = 2 * machine.cwnd + 1 >= machine.priorWindow;
      const keeps = flight > 2 * machine.cwnd || (whole && ++this.missedRestarts > 1);
      machine.softenRestart(keeps);
      if (keeps) this.cost += RARE_SETTING;
      this.restarted = !keeps;
    }
    this.restarted &&= step.outstanding === 1 || !step.triggered;
  }

  /** A sender that saves up for bursts still fills its window once in each round. If it never did, we were too high. */
  private endRound(i: number): void {
    const { room, round } = this;
    if (
      round?.filled &&
      this.bursts >= FEWEST_BURSTS &&
      room > 0 &&
      !this.machine.reducing &&
      this.mayLower(room, round)
    ) {
      this.track.lowerBy(this.roundStart, i, room);
      this.lower(room, round, i);
    }
    this.roundStart = i;
  }

  /** One round may only seem to have been filled. */
  private mayLower(segments: number, round: Round): boolean {
    return segments <= GREAT_FALL * this.machine.window.cwnd || round.confirmed;
  }

  /** A window does not fall without a cause, so it was no higher at the steps before the `i`th either. */
  private lower(segments: number, round: Round, i: number): void {
    const cwnd = this.machine.window.cwnd - segments;
    this.miss += segments;
    this.corrections += segments;
    this.lowered += segments;
    this.slack.onLowered(cwnd);
    this.machine.moveTo(cwnd, round.nextMayBeOpening ?? false);
    this.track.cap(this.unseenFrom, i, cwnd);
    this.unseenFrom = i;
  }
}
