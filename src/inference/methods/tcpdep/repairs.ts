import type { Cause } from "../../../annotation/annotation.js";
import { type Ack, resentSince, type Send } from "../../../flow/records.js";
import type { Terms } from "../../machine/moment.js";
import { FAST_RECOVERY, LOSS_RECOVERY, OPEN } from "../../machine/recovery.js";
import type { Survivor } from "./survivor.js";

/** The shares of the least timeout that show a timer: after a new ACK, and after a duplicate with RACK and without. */
const AFTER_ADVANCE = 0.8;
const AFTER_DUPLICATE_WITH_RACK = 1 / 2;
const AFTER_DUPLICATE = 1 / 8;

/**
 * What a path takes a retransmission for. It is a rough reading, made for every path at every resend. tcpcsm gives the
 * cause that is reported, once the pairing is known.
 */
export class Repairs {
  private readonly terms: Terms;

  constructor(terms: Terms) {
    this.terms = terms;
  }

  /** `wait` is negative if the ACK released the resend. `isTail` says that it repeats the highest segment sent. */
  cause(path: Survivor, resend: Send, ack: Ack, wait: number, isTail: boolean): Cause {
    const { phase, stack } = path.machine;
    const hinted = ack.duplicates + ack.sacked > 0;
    const isFirst = !resend.previous || resend.previous.isNew;
    if (wait >= 0 && phase === OPEN && !hinted && isTail && isFirst && this.usesRack(path)) return "probe";
    if (wait >= 0 && this.isTimeout(path, resend, ack, wait)) return "timeout";
    if (phase !== LOSS_RECOVERY) return hinted || phase === FAST_RECOVERY ? "fast" : "unknown";
    // Reno starts anew on the duplicate ACKs that its own needless resends draw.
    return stack.counts === "acks" && this.isPrompted(path, resend) && this.isDue(path, ack) ? "fast" : "after_timeout";
  }

  usesRack({ machine }: Survivor): boolean {
    return machine.stack.rack && this.terms.sack;
  }

  /** Whether a retransmission waits for a sign in the ACKs, and not for room in the window. */
  isPrompted(path: Survivor, resend: Send): boolean {
    const { phase, stack, reducing } = path.machine;
    const goesBack = phase === LOSS_RECOVERY || (phase === FAST_RECOVERY && !reducing);
    if (goesBack) return stack.counts === "acks" && !this.terms.sack && resentSince(resend, path.firstSend);
    return phase !== FAST_RECOVERY || !this.terms.sack;
  }

  /** Whether `ack` is that sign. */
  isAskedFor(path: Survivor, resend: Send, ack: Ack): boolean {
    const { phase, reducing, stack } = path.machine;
    const aboveEdge = resend.original && resend.start > ack.cumulative;
    if (aboveEdge) return this.terms.sack && (resend.previous?.index ?? 0) < ack.drained;
    if (phase !== FAST_RECOVERY || !reducing) return this.isDue(path, ack);
    if (resentSince(resend, path.firstSend)) return false;
    return ack.advanced > 0 || (stack.prr && resend.original !== undefined) || ack.duplicates === 3;
  }

  isTimeout(path: Survivor, resend: Send, ack: Ack, wait: number): boolean {
    if (!(resend.byTimer || (resend.original && resend.start <= ack.cumulative))) return false;
    const { phase, stack, timer } = path.machine;
    const rack = this.usesRack(path);
    if (resend.byTimer || (resentSince(resend, path.firstSend) && phase !== OPEN && !rack)) return true;
    if (ack.advanced > 0) return wait > Math.min(timer.smoothed, AFTER_ADVANCE * stack.leastTimer);
    // RACK's own timer waits for up to a round trip, and a duplicate ACK does not restart the other.
    return wait > stack.leastTimer * (rack ? AFTER_DUPLICATE_WITH_RACK : AFTER_DUPLICATE);
  }

  private isDue({ machine }: Survivor, ack: Ack): boolean {
    return (this.terms.sack ? ack.sacked : ack.duplicates) >= machine.stack.duplicateThreshold;
  }
}
