import type { Cause } from "../../../annotation/annotation.js";
import { type Ack, resentSince, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { FAST_RECOVERY, LOSS_RECOVERY, type Phase } from "../../machine/recovery.js";
import type { Stack } from "../../machine/stacks.js";
import type { Timer } from "../../machine/timer.js";
import type { Step } from "../../view/step.js";

/** Entries kept in the list of potential fast retransmits. */
const POTENTIAL_KEPT = 16;
/** The capture's times may be out by this share of a timer. */
const TIMER_TOLERANCE = 0.9;

/** What is known about one retransmission. */
interface Signs {
  /** Its bytes are known; an unseen one is taken to be for the left edge. */
  known: boolean;
  atEdge: boolean;
  /** It is on the list of potential fast retransmits. */
  listed: boolean;
  /** It was already resent in this episode, if only by a copy that was lost before the capture point. */
  again: boolean;
  /** Something sent after its last copy has arrived (RFC 8985 §6.2). */
  overtaken: boolean;
  /** Seconds since the last ACK. */
  wait: number;
  /** This stack's least timeout has passed, so a timer is a better guess than an ACK that came just before. */
  timerIsDue: boolean;
  /** Nothing but a timer can have released it. */
  byTimer: boolean;
}

/**
 * Finds why a segment was resent, as tcpcsm does (§III.B): every cause but the timer leaves signs in the ACKs, so a
 * timeout is what remains, however soon it comes. The stack's least timeout only settles what the signs leave open.
 */
export class CauseFinder {
  /** A tail loss probe is out, and the sender will not send another. */
  probing: boolean = false;

  private readonly trace: Trace;
  private readonly stack: Stack;
  private readonly rtt: Timer;
  /** §III.D: sequence numbers that drew enough duplicate ACKs. */
  private readonly potential: number[] = [];
  private listedAt: number = 0;
  /** The first send of the current episode of recovery. */
  private episodeStart: number = 0;
  /** When the retransmission timer was last set (RFC 6298 §5). */
  private timerStart: number = 0;
  /** When new SACK information last came, and whether new data has been sent since. */
  private sackTime: number = Number.NEGATIVE_INFINITY;
  private sentSinceSack: boolean = false;

  /** New segments sent since the ACKs showed that the left edge was lost. */
  private passedOver: number = 0;

  constructor(trace: Trace, stack: Stack, rtt: Timer) {
    this.trace = trace;
    this.stack = stack;
    this.rtt = rtt;
  }

  /** Whether the sender detects loss by time and probes for it (RFC 8985). */
  get usesRack(): boolean {
    return this.stack.rack && this.trace.usesSack;
  }

  onNewData({ time, outstanding, ack }: Step): void {
    if (outstanding === 1) this.timerStart = time;
    if (Math.max(ack.sacked, ack.duplicates) > this.stack.duplicateThreshold && !ack.reordering) this.passedOver++;
    this.sentSinceSack = true;
  }

  onResend(step: Step, send: Send, beginsEpisode: boolean): void {
    if (beginsEpisode) this.episodeStart = send.index;
    if (send.start <= step.ack.cumulative) this.timerStart = step.time;
  }

  onAck(ack: Ack): void {
    if (ack.advanced > 0) {
      this.timerStart = ack.time;
      this.probing = false;
      this.passedOver = 0;
    }
    if (ack.sacked > 0 && ack.delivered > 0) {
      this.sackTime = ack.time;
      this.sentSinceSack = false;
    }
    if (!ack.isDuplicate || ack.duplicates !== this.stack.duplicateThreshold) return;
    this.listedAt = ack.time;
    if (this.potential.push(ack.cumulative) > POTENTIAL_KEPT) this.potential.shift();
  }

  /** `last` is the newest piece sent. The result is undefined for an unseen send that nothing explains. */
  find(step: Step, send: Send, phase: Phase, last: Send | undefined): Cause | undefined {
    const signs = this.signs(step, send);
    if (phase === LOSS_RECOVERY) return this.inLossRecovery(step, signs);
    if (phase !== FAST_RECOVERY && this.waitedForTimer(step, signs)) return "timeout";
    if (this.usesRack && signs.overtaken && signs.wait <= this.rtt.smoothed && !send.byTimer) return "fast";
    return phase === FAST_RECOVERY ? this.inFastRecovery(signs) : this.inOpen(step, send, signs, last);
  }

  private signs(step: Step, send: Send): Signs {
    const { ack } = step;
    const known = send.captured || send.original !== undefined;
    const atEdge = !known || send.start <= ack.cumulative;
    const running = (step.time - this.timerStart) / TIMER_TOLERANCE;
    // No timer is shorter than the round trip.
    const timerCouldFire = running > (Number.isFinite(this.rtt.least) ? this.rtt.least : 0);
    const again = resentSince(send, this.episodeStart) || (atEdge && this.passedOver > 1 && this.trace.usesSack);
    return {
      known,
      atEdge,
      listed: this.takePotential(known ? send.start : ack.cumulative),
      again,
      overtaken: ack.sacked > 0 && (send.previous?.index ?? -1) < ack.drained,
      wait: step.time - ack.time,
      timerIsDue: timerCouldFire && running > this.stack.leastTimer,
      byTimer: send.byTimer || (known && atEdge && (timerCouldFire || again) && !step.triggered),
    };
  }

  /** The ACKs had long shown the loss, so the sender has no fast retransmit for it, or that was lost unseen. */
  private waitedForTimer({ time, ack }: Step, { listed, byTimer, timerIsDue }: Signs): boolean {
    return listed && byTimer && timerIsDue && !ack.reordering && time - this.listedAt > this.rtt.smoothed / 2;
  }

  private inOpen(step: Step, send: Send, signs: Signs, last: Send | undefined): Cause | undefined {
    const { known, atEdge, listed, byTimer } = signs;
    if (signs.again && signs.timerIsDue && this.passedOver > 1 && !this.usesRack) return "timeout";
    if (listed && (!byTimer || !signs.timerIsDue || signs.wait < this.rtt.smoothed)) return "fast";
    if (this.trace.usesSack ? this.isSackRetransmit(step, signs) : this.isEarlyRetransmit(step, signs)) return "fast";
    if (!known && !byTimer) return undefined;
    const isTail = known ? send.original === last : last !== undefined && (last.short || last.piece === step.ack.una);
    // Only a probe resends the last segment and not the first. A lone segment is both.
    const probes = this.usesRack || (!atEdge && this.trace.usesSack);
    if (probes && isTail && !this.probing && !step.triggered) return "probe";
    return atEdge ? "timeout" : "unknown";
  }

  /** §III.E, with the sender's round trip where the capture missed the handshake. */
  private isSackRetransmit(step: Step, { atEdge, overtaken, byTimer, timerIsDue }: Signs): boolean {
    const prompt = step.time - this.sackTime < (this.trace.handshakeRoundTrip || this.rtt.smoothed);
    if (step.ack.sacked > 0 && atEdge && prompt && !this.sentSinceSack) return true;
    // Beyond the paper: FACK and RACK also resend above the edge, and after limited transmit.
    return overtaken && !(byTimer && timerIsDue);
  }

  /** RFC 5827 §3.1: a flight too small to draw three duplicate ACKs is resent on the last that it can draw. */
  private isEarlyRetransmit({ ack, outstanding, triggered }: Step, { atEdge, timerIsDue }: Signs): boolean {
    if (!atEdge || !triggered || ack.duplicates === 0) return false;
    // The capture may have missed a duplicate that the sender got.
    return ack.duplicates >= outstanding - 1 || (ack.duplicates >= this.stack.duplicateThreshold - 1 && !timerIsDue);
  }

  private inFastRecovery(signs: Signs): Cause {
    // Only RACK and the timer resend twice, even if an ACK happens to arrive just before (RFC 6675 §4, rule 4).
    if (signs.atEdge && signs.again) return signs.timerIsDue || signs.byTimer ? "timeout" : "fast";
    return signs.byTimer && signs.timerIsDue && (!signs.known || signs.wait > this.rtt.smoothed / 2)
      ? "timeout"
      : "fast";
  }

  private inLossRecovery(step: Step, signs: Signs): Cause {
    // Reno lacks RFC 6582's guard against the duplicate ACKs that its own needless resends draw.
    if (signs.listed && signs.again && step.triggered && this.stack.counts === "acks" && !this.trace.usesSack)
      return "fast";
    if (!signs.byTimer) return "after_timeout";
    const waited = signs.wait > TIMER_TOLERANCE * this.stack.leastTimer;
    return (signs.again && !(this.usesRack && signs.overtaken && !signs.timerIsDue)) || waited || !signs.known
      ? "timeout"
      : "after_timeout";
  }

  private takePotential(seq: number): boolean {
    const index = this.potential.indexOf(seq);
    if (index >= 0) this.potential.splice(0, index + 1);
    return index >= 0;
  }
}
