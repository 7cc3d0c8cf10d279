import type { Cause } from "../../annotation/annotation.js";
import type { Moment, Terms, Transmission } from "./moment.js";
import type { Stack } from "./stacks.js";
import { UndoEvidence } from "./undo.js";

/** The states of tcpcsm's machine, and the reduction that an ECN echo starts. */
export const OPEN = 0;
export const FAST_RECOVERY = 1;
export const LOSS_RECOVERY = 2;
export const ECN_REDUCTION = 3;
export type Phase = typeof OPEN | typeof FAST_RECOVERY | typeof LOSS_RECOVERY | typeof ECN_REDUCTION;

/** Whether the window is on its way down to ssthresh. */
export function isReducing(phase: Phase): boolean {
  return phase === FAST_RECOVERY || phase === ECN_REDUCTION;
}

/** What an event means for the window, as bits. */
export const CONGESTION = 1;
export const TIMEOUT = 2;
export const RECOVERED = 4;
export const UNDO = 8;
export const PARTIAL_ACK = 16;
/** A probe repaired a loss: the window is cut with no recovery. */
export const PROBE_REPAIR = 32;
/** A probe, which is sent whatever the window. */
export const PROBE = 64;
/** Fast recovery begins, with a cut or without. */
export const FAST_RETRANSMIT = 128;
/** Evidence that the last cut was needless, whether or not the stack acts on it. */
export const BY_DSACK = 256;
export const BY_EIFEL = 512;
export const BY_FRTO = 1024;

/** When a sender enters and leaves recovery. It enters on the retransmission, and leaves on the ACK (tcpcsm §III.F). */
export class Recovery {
  phase: Phase = OPEN;
  /** Recovery ends when this many segments are acknowledged. */
  recover: number = 0;
  /** The last ACK that advanced ended a fast recovery. */
  justEnded: boolean = false;
  /** Whether the connection had SACK at the last ACK. */
  private sack: boolean = false;
  /** The left edge as it began, in segments. */
  private edge: number = 0;
  /** Where the data ended when a probe resent its tail; infinite with no such probe out. */
  private probedEnd: number = Number.POSITIVE_INFINITY;
  private readonly undo: UndoEvidence = new UndoEvidence();

  reset(): void {
    this.phase = OPEN;
    this.justEnded = false;
    this.probedEnd = Number.POSITIVE_INFINITY;
    this.undo.armed = false;
  }

  copy(from: Recovery): void {
    this.phase = from.phase;
    this.recover = from.recover;
    this.justEnded = from.justEnded;
    this.sack = from.sack;
    this.edge = from.edge;
    this.probedEnd = from.probedEnd;
    this.undo.copy(from.undo);
  }

  /** Returns the signals. */
  onResend(moment: Moment, resend: Transmission, cause: Cause): number {
    const { undo, phase } = this;
    let signals = 0;
    if (cause === "probe") {
      this.probedEnd = resend.end;
      signals = PROBE;
    } else if (cause === "timeout") {
      if (phase === OPEN || phase === ECN_REDUCTION) undo.begin(moment, resend, true);
      signals = this.enter(moment, LOSS_RECOVERY, TIMEOUT);
    } else if (cause === "fast" && phase === LOSS_RECOVERY && this.sack) {
      // The sender has taken its timeout back. No new recovery begins within the same window (RFC 6675 §5.1).
      this.phase = FAST_RECOVERY;
    } else if (cause === "fast" && phase !== FAST_RECOVERY) {
      undo.begin(moment, resend, false);
      signals = this.startFast(moment);
    }
    undo.onResend(resend, cause === "timeout");
    return signals;
  }

  /** RFC 3168 §6.1.2: one cut for each window, whether marks or losses come first. */
  startFast(moment: Moment): number {
    return this.enter(moment, FAST_RECOVERY, FAST_RETRANSMIT | (this.phase === ECN_REDUCTION ? 0 : CONGESTION));
  }

  /** Returns the signals. `heedsEcn` is the control's choice. */
  onAck(moment: Moment, stack: Stack, terms: Terms, heedsEcn: boolean): number {
    const { ack } = moment;
    this.sack = terms.sack;
    if (ack.advanced > 0) this.justEnded = false;
    let signals = ack.cumulative >= this.probedEnd ? this.settleProbe(moment) : 0;
    if (ack.dsackEnd > ack.dsackStart && this.undo.byDsack(ack, terms))
      signals |= this.takeBack(BY_DSACK, stack.undoes);
    if (this.phase !== OPEN) signals |= this.inRecovery(moment, stack, terms);
    if (ack.ecnEcho && heedsEcn && terms.ecn && this.phase === OPEN && ack.una + moment.outstanding > 0) {
      this.undo.armed = false;
      signals |= this.enter(moment, ECN_REDUCTION, CONGESTION);
    }
    return signals;
  }

  /** RFC 5681's Reno leaves fast recovery at a partial ACK. */
  leave(): number {
    this.phase = OPEN;
    return RECOVERED;
  }

  private inRecovery(moment: Moment, stack: Stack, terms: Terms): number {
    const { ack } = moment;
    const { phase, undo } = this;
    if (phase === ECN_REDUCTION) return ack.una > this.recover ? this.leave() : 0;
    // In fast recovery, a later retransmission may yet prove to have been needed.
    const unsure = phase === FAST_RECOVERY && moment.edgeResent && ack.una < this.recover;
    if (stack.undoes && !unsure && undo.byEifel(ack, terms)) return this.takeBack(BY_EIFEL, true);
    // Without SACK, the ACK of the retransmission also covers whatever waited behind it.
    const coversResend = !(terms.sack && stack.rack) && ack.una - ack.advanced <= this.edge;
    // F-RTO is seen only in senders that act on it.
    if (phase === LOSS_RECOVERY && undo.byFrto(moment, coversResend)) return this.takeBack(BY_FRTO, true);
    // Without SACK, Linux waits for one segment more, lest old duplicates start a false recovery (RFC 6582 §4).
    if (ack.una < this.recover + (stack.counts === "segments" && !terms.sack ? 1 : 0)) {
      return phase === FAST_RECOVERY && ack.advanced > 0 ? PARTIAL_ACK : 0;
    }
    const left = this.leave();
    this.justEnded = phase === FAST_RECOVERY;
    // A segment that was lost during one recovery, and is still missing at its end, starts the next at once.
    if (!(stack.rack && terms.sack && ack.sacked > 0 && moment.edgeResent)) return left;
    undo.armed = false;
    return left | this.startFast(moment);
  }

  /** RFC 8985 §7.4.2: a resent probe that draws no sign of arriving twice has repaired a loss. */
  private settleProbe({ ack }: Moment): number {
    const needless = ack.dsackEnd > ack.dsackStart || (ack.isDuplicate && ack.sacked === 0);
    if (!needless && ack.cumulative === this.probedEnd) return 0;
    this.probedEnd = Number.POSITIVE_INFINITY;
    if (needless) return 0;
    this.undo.armed = false;
    return PROBE_REPAIR;
  }

  private enter({ ack, outstanding }: Moment, phase: Phase, signals: number): number {
    if (this.phase === OPEN || this.phase === ECN_REDUCTION) this.edge = ack.una;
    this.phase = phase;
    this.recover = ack.una + outstanding;
    this.probedEnd = Number.POSITIVE_INFINITY;
    return signals;
  }

  private takeBack(evidence: number, acts: boolean): number {
    this.undo.armed = false;
    if (!acts) return evidence;
    this.phase = OPEN;
    return evidence | UNDO;
  }
}
