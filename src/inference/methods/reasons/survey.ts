import { HOST_DELAY } from "../../../flow/delay.js";
import { NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import { CONGESTION, PROBE, PROBE_REPAIR, TIMEOUT } from "../../machine/recovery.js";
import type { Step } from "../../view/step.js";
import { Bottleneck } from "./bottleneck.js";
import { Lap } from "./lap.js";
import { Policer } from "./policer.js";
import { Runs } from "./runs.js";

/** Additive increase adds a segment in one round trip or two, so it leaves a band of one segment within this many. */
const PINNED_LAPS = 6;
/** BBR raises its rate by a quarter once in eight round trips, so a rate that stands longer is not of its choosing. */
const STEADY_LAPS = 10;
const STEADY_SHARE = 0.08;
/** At half a segment in each, additive increase leaves that band within so many laps, for flights of up to 100 segments. */
const LASTING_LAPS = 32;

function pin(lap: Lap): void {
  lap.pinned = true;
}

function steady(lap: Lap): void {
  lap.steady = true;
}

function lasting(lap: Lap): void {
  lap.lasting = true;
}

/** Measures each round ahead of the verdicts, so that those have a block's hindsight. */
export class Survey {
  readonly bottleneck: Bottleneck;
  /** Made at the first loss. */
  policer: Policer | undefined = undefined;
  /** The largest receive window and the largest segment delivered, in bytes. */
  widestWindow: number = 0;
  largestDelivered: number = 0;
  /** The most bytes that were ever unacknowledged. */
  highestPeak: number = 0;

  private readonly trace: Trace;
  private readonly peaks: Runs = new Runs(PINNED_LAPS, pin);
  /** Away from the sender a peak rests on the pairing. What each round sent does not, but it is steady only in bursts. */
  private readonly rounds: Runs = new Runs(PINNED_LAPS, pin);
  private readonly rates: Runs = new Runs(STEADY_LAPS, steady);
  private readonly longRates: Runs = new Runs(LASTING_LAPS, lasting);
  /** The lap that is being measured, and the one that is being judged. */
  private newest: Lap;
  private oldest: Lap;
  private outstanding: number = 0;
  /** When the latest delivery was, or the start of the flight if that is later. */
  private since: number = REAL_ZERO;
  private delivered: number = Number.NaN;

  constructor(trace: Trace) {
    this.trace = trace;
    this.bottleneck = new Bottleneck(trace);
    this.newest = this.oldest = new Lap(undefined);
  }

  /** Reads the steps from `from` on. */
  read(steps: readonly Step[], from: number): void {
    if (!this.trace.fromStart) for (let i = from; i < steps.length; i++) this.bottleneck.time(steps[i].rtt);
    for (let i = from; i < steps.length; i++) {
      const step = steps[i];
      if (step.round !== this.newest.round) this.begin(step);
      if (step.signals & (CONGESTION | TIMEOUT | PROBE_REPAIR)) this.newest.cut = true;
      if (step.send) this.onSend(step, step.send);
      else this.onAck(step);
      this.outstanding = step.outstanding;
    }
  }

  /** The lap of a step that has been read. Steps are asked for in order. */
  lapOf({ round }: Step): Lap {
    while (this.oldest.round !== round && this.oldest.next) this.oldest = this.oldest.next;
    return this.oldest;
  }

  private begin(step: Step): void {
    const ended = this.newest;
    const mss = this.trace.size.bytes;
    const unbroken = ended.prompt && !ended.cut && ended.sends > 0;
    this.bottleneck.survey(ended);
    this.highestPeak = Math.max(this.highestPeak, ended.peak);
    this.peaks.add(ended, unbroken ? ended.peak : Number.NaN, Math.min(mss, ended.peak / 4));
    this.rounds.add(ended, unbroken && ended.shorts > 0 ? ended.sent : Number.NaN, 0);
    const rate = unbroken ? ended.rate : Number.NaN;
    const tolerance = Math.max(STEADY_SHARE * rate, mss / ended.seconds);
    this.rates.add(ended, rate, tolerance);
    this.longRates.add(ended, rate, tolerance);
    this.newest = ended.next = new Lap(step.round);
  }

  /** Whether a flight began as soon as the last was acknowledged, by a bare ACK: one that rides on data may be a request. */
  private answersAck({ ack, time }: Step): boolean {
    return ack.row !== NONE && time - this.since <= Math.max(HOST_DELAY, this.bottleneck.base / 8);
  }

  private onSend(step: Step, send: Send): void {
    const lap = this.newest;
    if (this.outstanding === 0 && lap.sends === 0) lap.prompt = this.answersAck(step);
    if (this.outstanding === 0 || step.signals & (TIMEOUT | PROBE)) this.since = step.time;
    if (send.isNew) {
      lap.sends++;
      lap.sent += send.end - send.start;
      if (send.short) lap.shorts++;
      lap.peak = Math.max(lap.peak, send.end - step.ack.cumulative);
    }
    if (send.resend || !send.isNew) this.policer ??= new Policer(this.bottleneck, send);
    this.policer?.add(step, send, this.trace.size.bytes);
  }

  private onAck({ ack, time, rtt }: Step): void {
    const lap = this.newest;
    if (ack.window !== NONE && ack.sacked === 0) {
      if (ack.window < lap.leastWindow) lap.leastWindow = ack.window;
      if (ack.window > this.widestWindow) this.widestWindow = ack.window;
      lap.widestWindow = this.widestWindow;
    }
    if (ack.delivered === 0) return;
    const { newest } = ack;
    const mss = this.trace.size.bytes;
    if (newest && !newest.resend) this.largestDelivered = Math.max(this.largestDelivered, newest.end - newest.start);
    const delivered = ack.cumulative + ack.sacked * mss;
    const gap = Math.max(0, time - this.since);
    lap.bytes += Math.min(ack.delivered * mss, Math.max(0, delivered - this.delivered || delivered));
    lap.acks++;
    lap.seconds += gap;
    if (gap > lap.longestGap) lap.longestGap = gap;
    this.delivered = delivered;
    this.since = time;
    if (rtt > 0) {
      this.bottleneck.time(rtt);
      lap.rttSum += rtt;
      lap.rttSamples++;
    }
    // The ACK of a lone last segment may have waited for the receiver's timer (RFC 5681 §4.2), and not in a queue.
    if (ack.delivered > 1 || this.outstanding > 1) lap.queued += Math.min(gap, this.bottleneck.wait);
  }
}
