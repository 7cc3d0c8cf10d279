import type { Fingerprint } from "../fingerprint.js";
import type { Round } from "../view/round.js";
import {
  CONGESTION,
  ECN_REDUCTION,
  FAST_RECOVERY,
  isReducing,
  OPEN,
  type Phase,
  RECOVERED,
  type Step,
  TIMEOUT,
} from "../view/step.js";
import type { Model } from "./model.js";

/** One wrong event may cost a model no more than this in a round, so that a long flow is judged by all its rounds. */
const WORST_ROUND = 6;
/** A cut that is out by this share of the window belongs to another congestion control. */
const FAR_OFF = 0.15;
/** A round with fewer bursts may have left room by chance. */
const FEWEST_BURSTS = 3;
/** What one oddity counts for, in segments of correction. */
const ODDITY = 3;

/** What one model says at each step of a block. */
export class Track {
  cwnd: Float64Array = new Float64Array(0);
  ssthresh: Float64Array = new Float64Array(0);

  reserve(steps: number): void {
    if (steps <= this.cwnd.length) return;
    this.cwnd = new Float64Array(2 * steps);
    this.ssthresh = new Float64Array(2 * steps);
  }
}

/**
 * Runs a model beside the real sender and keeps score (Jaiswal §III). Where the packets show the window they win, and
 * the model is moved to agree: one missed event then costs it once, and does not spoil the rest of the flow.
 */
export class Replica {
  readonly model: Model;
  readonly track: Track;
  /** What it starts with against it, in segments of correction. */
  readonly handicap: number;
  /** Segments that the model would not have allowed. */
  violations: number = 0;
  /** Segments by which it had to be moved, either way. */
  corrections: number = 0;
  /** Cuts of the window, those in a row counting as one, and those that left the model far from the sender. */
  cuts: number = 0;
  wrongCuts: number = 0;

  /** Whether the sender may hold segments back to send them in bursts. */
  private readonly defers: boolean;
  /** The round in hand: the segments charged, its bursts, the least room that any left, its first step and its phase. */
  private round: Round | undefined = undefined;
  private charged: number = 0;
  private bursts: number = 0;
  private slack: number = 0;
  private roundStart: number = 0;
  private phase: Phase = OPEN;
  /** Of the last cut: it has not been found wrong, the sender has sent in the open state since, and its last flight. */
  private cutUntested: boolean = false;
  private sentSinceCut: boolean = false;
  private flightInRecovery: number = 0;
  /** What anchoring took off the window. The model itself would have allowed that much more, so it is no violation. */
  private lowered: number = 0;
  /** A model that joins in mid-connection gets this many rounds free, to be brought up to the flight. */
  private freeRounds: number;
  /** Once retired: the replica that beat it, and by how much. */
  private beatenBy: Replica | undefined = undefined;
  private beatenByMisfit: number = 0;

  constructor(model: Model, track: Track, stack: Fingerprint, handicap: number) {
    this.model = model;
    this.track = track;
    this.handicap = handicap;
    this.defers = stack.modern;
    this.freeRounds = stack.fromStart ? 0 : 2;
  }

  /** All that speaks against the model, in segments of correction. */
  get misfit(): number {
    if (this.beatenBy) return this.beatenBy.misfit + this.beatenByMisfit;
    return this.corrections + ODDITY * this.model.oddities + this.handicap;
  }

  get retired(): boolean {
    return this.beatenBy !== undefined;
  }

  retire(beatenBy: Replica): void {
    this.beatenByMisfit = this.misfit - beatenBy.misfit;
    this.beatenBy = beatenBy;
  }

  /** Runs some steps of a block, and writes what the model says at each into the track. */
  run(steps: readonly Step[], from: number, to: number): void {
    const { model } = this;
    const { cwnd, ssthresh } = this.track;
    if (from === 0) this.roundStart = 0;
    for (let i = from; i < to; i++) {
      const step = steps[i];
      if (step.round !== this.round) this.beginRound(step, i);
      if (step.signals !== 0) this.onSignals(step);
      if (step.send === undefined) {
        model.onAck(step);
      } else {
        model.onSend(step);
        if (step.burstEnd) this.compare(step, step.burstEnd);
      }
      cwnd[i] = model.window.cwnd + model.inflation;
      ssthresh[i] = model.window.ssthresh;
    }
  }

  private onSignals({ signals }: Step): void {
    // By the end of a recovery, the flight should have come down to ssthresh.
    const excess = this.flightInRecovery - (1 + FAR_OFF) * this.model.window.ssthresh - 2;
    if (signals & RECOVERED && excess > 0 && this.model.fillsWindow) this.charge(excess);
    if (signals & (CONGESTION | TIMEOUT)) {
      if (!this.cutUntested || this.sentSinceCut) this.cuts++;
      this.cutUntested = true;
      this.sentSinceCut = false;
      this.lowered /= 2;
    }
  }

  /** Holds the window against the flight after a burst, from `step` to `last`. */
  private compare(step: Step, last: Step): void {
    const { model } = this;
    const flight = model.flight(last);
    const least = flight - last.doubt;
    const cwnd = model.window.cwnd + model.inflation;
    const { round } = step;
    const reducing = step.phase === ECN_REDUCTION || (step.phase === FAST_RECOVERY && model.flavor !== "tahoe");
    if (this.freeRounds > 0) {
      if (least > cwnd) model.anchor(least, round, step.phase);
    } else if (least > cwnd) {
      // A retransmission is sent whatever the window, and rate halving lets the flight lag behind a cut.
      if (!reducing || (!this.defers && last.cause === undefined)) {
        const sent = step.send && last.send ? last.send.index + 1 - step.send.index : 0;
        this.violations += Math.min(Math.max(0, least - Math.floor(cwnd + this.lowered)), sent);
      }
      if (!reducing) this.charge(least - cwnd);
      if (!reducing || this.defers || last.cause === undefined) this.move(least, step);
    } else if (model.fillsWindow && !reducing && round.filled && !round.fromIdle && !step.blind) {
      // The window cannot be far above the largest flight of this very round.
      const peak = model.peak(step);
      const allowance = this.defers ? Math.max(1, Math.min(round.burst - 1, Math.floor(peak / 2))) : 0;
      if (cwnd >= peak + allowance + 1 && (step.phase === OPEN || round.complete)) {
        this.charge(cwnd - peak);
        this.lowered += cwnd - peak;
        this.move(peak, step);
      }
    }
    this.flightInRecovery = reducing && !step.blind ? last.flight - last.doubt : 0;
    if (reducing || step.blind) return;
    this.sentSinceCut ||= step.phase === OPEN;
    this.bursts++;
    this.slack = Math.min(this.slack, Math.floor(model.window.cwnd - flight));
    this.phase = step.phase;
  }

  /** A sender that saves up for bursts still fills its window once in each round. If it never did, we were too high. */
  private beginRound(step: Step, index: number): void {
    const { model, slack, round, track } = this;
    if (model.fillsWindow && round?.filled && this.bursts >= FEWEST_BURSTS && slack > 0) {
      this.charge(slack);
      this.lowered += slack;
      model.anchor(model.window.cwnd - slack, round, this.phase);
      for (let i = this.roundStart; i < index; i++) track.cwnd[i] = Math.max(1, track.cwnd[i] - slack);
    }
    if (!step.blind && this.freeRounds > 0) this.freeRounds--;
    this.round = step.round;
    this.roundStart = index;
    this.charged = 0;
    this.bursts = 0;
    this.slack = Number.POSITIVE_INFINITY;
  }

  /** Anchors the model, and notes if that shows its last cut to have been far off. */
  private move(cwnd: number, step: Step): void {
    const { window } = this.model;
    // A model that is brought down in slow start had the wrong ssthresh.
    const lowers = step.phase === OPEN && cwnd < window.cwnd;
    const before = Math.max(window.cwnd, lowers ? window.ssthresh : 0);
    this.model.anchor(cwnd, step.round, step.phase);
    if (isReducing(step.phase) || !this.cutUntested) return;
    const after = Math.max(window.cwnd, lowers ? window.ssthresh : 0);
    if (Math.abs(after - before) <= Math.max(2, FAR_OFF * Math.max(before, after))) return;
    this.wrongCuts++;
    this.cutUntested = false;
  }

  private charge(segments: number): void {
    const charged = Math.min(segments, WORST_ROUND - this.charged);
    this.charged += charged;
    this.corrections += charged;
  }
}
