import type { Cause } from "../../../annotation/annotation.js";
import type { Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { FAST_RECOVERY, LOSS_RECOVERY, OPEN, type Recovery } from "../../machine/recovery.js";
import type { Stack } from "../../machine/stacks.js";
import type { Timer } from "../../machine/timer.js";
import type { Step } from "../../view/step.js";
import { SignReader, type Signs, TIMER_TOLERANCE } from "./signs.js";

/** No ACK drew a resend that comes this share of a round trip after it: RACK waits no longer (RFC 8985 §6.2). */
const UNPROMPTED = 1 / 4;

/**
 * Finds why a segment was resent, as tcpcsm does (§III.B): every cause but the timer leaves signs in the ACKs, so a
 * timeout is what remains, however soon it comes. The stack's least timeout only settles what the signs leave open.
 */
export class CauseFinder {
  readonly signs: SignReader;
  /** A tail loss probe is out, and the sender will not send another. */
  probing: boolean = false;

  private readonly trace: Trace;
  private readonly stack: Stack;
  private readonly rtt: Timer;

  constructor(trace: Trace, stack: Stack, rtt: Timer) {
    this.trace = trace;
    this.stack = stack;
    this.rtt = rtt;
    this.signs = new SignReader(trace, stack, rtt);
  }

  /** Whether the sender detects loss by time and probes for it (RFC 8985). */
  get usesRack(): boolean {
    return this.stack.rack && this.trace.usesSack;
  }

  /** `last` is the newest piece sent. The result is undefined for an unseen send that nothing explains. */
  find(step: Step, send: Send, recovery: Recovery, last: Send | undefined): Cause | undefined {
    // RFC 1191 §6.4: an ICMP error drew it, and neither the ACKs nor the timer.
    if (send.resized) return "unknown";
    const signs = this.signs.read(step, send);
    const cause = this.choose(step, send, signs, recovery, last);
    // A timeout is what remains when no ACK explains a resend, which proves nothing if ACKs are missing or mistimed.
    if (cause !== "timeout" || !(this.trace.dropsFrames || this.trace.coarse)) return cause;
    const prompted = !signs.again && (recovery.phase !== OPEN || step.ack.duplicates > 0);
    if (signs.timerIsDue && !(this.trace.blurred && prompted)) return cause;
    if (recovery.phase === LOSS_RECOVERY) return "after_timeout";
    return recovery.phase === FAST_RECOVERY || step.ack.duplicates > 0 ? "fast" : signs.known ? "unknown" : undefined;
  }

  private choose(step: Step, send: Send, signs: Signs, recovery: Recovery, last: Send | undefined): Cause | undefined {
    const { phase } = recovery;
    if (phase === LOSS_RECOVERY) return this.inLossRecovery(step, signs);
    if (this.trace.usesSack && signs.neglected && signs.timerIsDue && !signs.carriesOn) return "timeout";
    if (phase !== FAST_RECOVERY && this.waitedForTimer(step, signs)) return "timeout";
    if (this.usesRack && signs.overtaken && signs.wait <= this.rtt.smoothed && !send.byTimer) return "fast";
    if (phase === FAST_RECOVERY) return this.inFastRecovery(step, signs);
    return this.isFast(step, send, signs, recovery) ? "fast" : this.afterSilence(step, send, signs, last);
  }

  /** The ACKs had long shown the loss, so the sender has no fast retransmit for it, or that was lost unseen. */
  private waitedForTimer({ ack }: Step, { listed, listedFor, byTimer, timerIsDue }: Signs): boolean {
    return listed && byTimer && timerIsDue && !ack.reordering && listedFor > this.rtt.smoothed / 2;
  }

  private isFast(step: Step, send: Send, signs: Signs, recovery: Recovery): boolean {
    const { listed, byTimer, timerIsDue } = signs;
    if (signs.again && timerIsDue && signs.passedOver && !this.usesRack) return false;
    if (listed && (!byTimer || !timerIsDue || signs.wait < this.rtt.smoothed)) return true;
    if (this.trace.usesSack ? this.isSackRetransmit(step, signs) : this.isEarlyRetransmit(step, signs)) return true;
    if (!signs.known || timerIsDue) return false;
    // The ACK that ends a recovery may still draw a repair: RFC 6675's rescue, or one that RACK had already decided on.
    if (recovery.justEnded && this.trace.usesSack && (!signs.timerCouldFire || signs.carriesOn)) return true;
    return this.signs.shownLater(step, send);
  }

  /** §III.E, with the sender's round trip where the capture missed the handshake. */
  private isSackRetransmit({ ack }: Step, signs: Signs): boolean {
    const { atEdge, overtaken, sinceSack, byTimer, timerIsDue } = signs;
    const prompt = sinceSack < (this.trace.handshakeRoundTrip || this.rtt.smoothed);
    // A timer may well fall within a round trip of the SACK, and then no ACK released the segment.
    if (ack.sacked > 0 && atEdge && prompt && !(byTimer && timerIsDue)) return true;
    // Beyond the paper: FACK and RACK also resend above the edge, and after limited transmit.
    return overtaken && (!byTimer || signs.carriesOn);
  }

  /** RFC 5827 §3.1: a flight too small to draw three duplicate ACKs is resent on the last that it can draw. */
  private isEarlyRetransmit({ ack, outstanding, triggered }: Step, { atEdge, timerIsDue }: Signs): boolean {
    if (!atEdge || !triggered || ack.duplicates === 0) return false;
    // The capture may have missed a duplicate that the sender got, or cut off SACK blocks that said more.
    const likely = !timerIsDue || this.trace.faults.has("options_cut");
    return ack.duplicates >= outstanding - 1 || (ack.duplicates >= this.stack.duplicateThreshold - 1 && likely);
  }

  /** What no ACK explains. */
  private afterSilence(step: Step, send: Send, signs: Signs, last: Send | undefined): Cause | undefined {
    const { known, atEdge, byTimer } = signs;
    if (signs.again && signs.timerIsDue && signs.passedOver && !this.usesRack) return "timeout";
    if (!known && !byTimer) return undefined;
    const isTail = known ? send.original === last : last !== undefined && (last.short || last.piece === step.ack.una);
    // Only a probe resends the last segment and not the first. A lone segment is both.
    const probes = this.usesRack || (!atEdge && this.trace.usesSack);
    if (probes && isTail && !this.probing && !step.triggered) return "probe";
    return atEdge ? "timeout" : "unknown";
  }

  private inFastRecovery(step: Step, signs: Signs): Cause {
    if (this.trace.usesSack && signs.carriesOn) return "fast";
    // The timer may have run since the first partial ACK (RFC 6582 §4). RACK resends only what was overtaken.
    const unprompted = !signs.overtaken && !step.assumed && signs.wait > UNPROMPTED * this.rtt.least;
    const mayFire = signs.byTimer && (signs.timerCouldFire || !this.trace.usesSack || unprompted);
    // Only RACK and the timer resend twice, even if an ACK happens to arrive just before (RFC 6675 §4, rule 4).
    if (signs.atEdge && signs.again) return signs.timerIsDue || mayFire ? "timeout" : "fast";
    return signs.byTimer && signs.timerIsDue && (!signs.known || signs.wait > this.rtt.smoothed / 2)
      ? "timeout"
      : "fast";
  }

  private inLossRecovery(step: Step, signs: Signs): Cause {
    const { again, overtaken, timerIsDue } = signs;
    const { usesSack } = this.trace;
    // Reno lacks RFC 6582's guard against the duplicate ACKs that its own needless resends draw.
    if (signs.listed && again && step.triggered && this.stack.counts === "acks" && !usesSack) return "fast";
    // Slow start resends nothing twice, and RACK only what was overtaken. So the sender has gone back to fast recovery.
    if (usesSack && signs.known && again && !(signs.byTimer && signs.timerCouldFire) && !(this.usesRack && overtaken))
      return "fast";
    if (!signs.byTimer) return "after_timeout";
    // RACK and pacing release resends between ACKs too, so there only a whole timeout of silence tells.
    const waited =
      signs.wait > TIMER_TOLERANCE * this.stack.leastTimer ||
      (!this.stack.rack && timerIsDue && signs.wait > this.rtt.smoothed);
    return (again && !(this.usesRack && overtaken && !timerIsDue)) || waited || !signs.known
      ? "timeout"
      : "after_timeout";
  }
}
