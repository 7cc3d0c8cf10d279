import type { Cause } from "../../../annotation/annotation.js";
import { type Ack, type Send, windowEnd } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Terms } from "../../machine/moment.js";
import { FAST_RECOVERY, OPEN } from "../../machine/recovery.js";
import { COST } from "./costs.js";
import { FRAME_DOUBT } from "./marks.js";
import type { Outlook } from "./outlook.js";
import type { Progress } from "./progress.js";
import { Repairs } from "./repairs.js";
import type { Survivor } from "./survivor.js";

/** Linux saves up no more than this share of its window for a burst (`tcp_tso_win_divisor`). */
const SAVED_SHARE = 1 / 3;
/** An overshoot costs no more beyond so many segments: in a reduction, and outside one. */
const WORST_IN_REDUCTION = 4;
const WORST_OVERSHOOT = 8;

/**
 * What makes a machine into tcpdep's non-deterministic sender (§2.1). The paper's rules forbid transitions, and then
 * every path can die. These give them a cost, so the likeliest path bends the fewest rules.
 */
export class Rules {
  private readonly trace: Trace;
  private readonly terms: Terms;
  private readonly progress: Progress;
  private readonly outlook: Outlook;
  private readonly repairs: Repairs;

  constructor(trace: Trace, terms: Terms, progress: Progress, outlook: Outlook) {
    this.trace = trace;
    this.terms = terms;
    this.progress = progress;
    this.outlook = outlook;
    this.repairs = new Repairs(terms);
  }

  /** How many segments the path may send now, `send` included. */
  room(path: Survivor, send: Send, ack: Ack): number {
    if (!send.isNew && this.repairs.isPrompted(path, send)) return this.repairs.isAskedFor(path, send, ack) ? 1 : 0;
    const room = Math.floor(path.machine.cwnd) + 1 - this.progress.usedAfter(path, send, ack);
    if (!send.isNew) return room;
    const limit = Math.min(windowEnd(ack), ack.cumulative + path.buffer);
    return Math.min(room, Math.floor((limit - send.end) / this.terms.mss) + 1);
  }

  /** The cost of moving the window by so many segments. */
  costOfMove({ machine }: Survivor, segments: number): number {
    const first = machine.control.cutDoubt > 0 ? COST.freeMove : COST.move;
    return segments === 1 ? first : first + COST.further * Math.log(segments);
  }

  /** The cost of the ACK releasing `send`, given the room that it left. */
  costOfSending(path: Survivor, send: Send, ack: Ack, room: number): number {
    if (!send.isNew) return this.costOfResending(path, send, ack, room);
    const { phase, stack } = path.machine;
    const cost = this.costOfSkipping(path, send, ack) + (room < 1 ? this.costOfOvershoot(path, send, ack, room) : 0);
    if (!this.isOverdue(path, ack)) {
      return phase === OPEN && ack.duplicates > 0 && !stack.limitedTransmit ? cost + COST.loose : cost;
    }
    return cost + (phase !== OPEN ? COST.overdueInRecovery : stack.rack ? COST.overdueWithRack : COST.overdue);
  }

  /** A fast retransmit shows the flight. This is how far the path's window stands above that. */
  unusedAtLoss({ machine, chunk }: Survivor, ack: Ack): number {
    const { pieces, dry } = this.progress;
    const { cwnd } = machine.window;
    if (machine.phase !== OPEN || dry || machine.kind.paces || ack.sacked === 0) return 0;
    const outstanding = pieces - ack.una;
    if ((outstanding + 2) * this.terms.mss > windowEnd(ack) - ack.cumulative) return 0;
    const saved = machine.stack.bursts ? Math.max(1, Math.floor(Math.min(chunk, SAVED_SHARE * cwnd))) : 0;
    return Math.max(0, Math.floor(cwnd) - outstanding - saved);
  }

  /** The cost of letting the ACK pass with `room` unused, when so many have `waited` already. */
  costOfWaiting(path: Survivor, send: Send, ack: Ack, room: number, waited: number): number {
    const { phase, stack, window } = path.machine;
    if (this.progress.dry && send.isNew) return 0;
    if (!send.isNew && this.repairs.isPrompted(path, send)) return waited < 2 ? COST.overdue : COST.deferred;
    if (phase === OPEN && ack.duplicates > 0 && !stack.limitedTransmit) return 0;
    if (this.maySaveUp(path, send, room)) return -Math.log(path.habits.defers);
    const skipping = path.burst > 0 ? COST.ignoredAck : -Math.log(path.habits.skips);
    // The size of its frames is known only roughly.
    const nearlySaving = room <= SAVED_SHARE * window.cwnd && room < Math.max(2, path.chunk) + 2;
    if (stack.bursts && path.burst === 0 && nearlySaving) return Math.min(skipping, 2 * COST.loose);
    return phase !== OPEN || ack.duplicates > 0 ? Math.min(skipping, COST.loose) : skipping;
  }

  /** The cost of answering an ACK at once, for a sender that does not always. */
  costOfAnswering(path: Survivor, send: Send, room: number): number {
    if (room < 1 || !send.isNew) return 0;
    return -Math.log(1 - (this.maySaveUp(path, send, room) ? path.habits.defers : path.habits.skips));
  }

  /** Learns from an ACK that left room how often this sender lets such a one pass. */
  learn(path: Survivor, send: Send, room: number, passed: boolean): void {
    if (room < 1 || !send.isNew || this.progress.dry || path.machine.phase !== OPEN) return;
    path.habits.learn(this.maySaveUp(path, send, room), passed);
  }

  /** The cost of a timer or the application releasing `send`, `wait` seconds after the ACK. */
  costOfUntriggered(path: Survivor, send: Send, ack: Ack, wait: number): number {
    const { dry, pieces } = this.progress;
    if (send.isNew) return dry || ack.una === pieces ? COST.loose : COST.unexplainedPause;
    const byRack = this.repairs.usesRack(path) && (ack.sacked > 0 || this.isTail(send));
    return byRack || this.repairs.isTimeout(path, send, ack, wait) ? COST.timer : COST.unasked + COST.timer;
  }

  /** What the path takes a send for. `wait` is negative if the ACK released it. */
  cause(path: Survivor, send: Send, ack: Ack, wait: number): Cause | undefined {
    return send.isNew ? undefined : this.repairs.cause(path, send, ack, wait, this.isTail(send));
  }

  /** Whether the path cannot read on without being overdue, and timing does not say that it should. */
  isBlocked(path: Survivor, ack: Ack): boolean {
    const { acks } = this.trace;
    if (path.channel.informative && !path.machine.kind.paces) return false;
    return ack.index + 1 < acks.end && this.isOverdue(path, acks.at(ack.index + 1));
  }

  private costOfResending(path: Survivor, resend: Send, ack: Ack, room: number): number {
    const { machine } = path;
    if (this.repairs.isPrompted(path, resend)) {
      const hinted = ack.duplicates > 0 && resend.start <= ack.cumulative;
      const cost = room > 0 ? 0 : hinted ? (this.terms.sack ? COST.loose : COST.move) : COST.unasked;
      const unused = this.unusedAtLoss(path, ack);
      return unused > 0 ? cost + this.costOfMove(path, unused) : cost;
    }
    let cost = this.costOfSkipping(path, resend, ack);
    if (resend.captured && resend.end <= ack.cumulative) cost += COST.unasked;
    if (room < 1) cost += this.costOfOvershoot(path, resend, ack, room);
    const overtaken = (resend.previous?.index ?? -1) < ack.drained;
    return machine.phase === FAST_RECOVERY && !overtaken && machine.reducing ? cost + COST.overdue : cost;
  }

  /** Tahoe goes back, and resends everything in order. */
  private costOfSkipping({ machine }: Survivor, send: Send, ack: Ack): number {
    if (machine.phase !== FAST_RECOVERY || machine.reducing) return 0;
    const { nextPiece } = this.progress;
    return (send.original?.piece ?? nextPiece) > Math.max(nextPiece, ack.una) ? COST.unasked : 0;
  }

  private costOfOvershoot(path: Survivor, send: Send, ack: Ack, room: number): number {
    const { reducing, stack } = path.machine;
    const cost = send.end > windowEnd(ack) ? COST.unasked : 0;
    if (reducing && !stack.prr && this.terms.sack && path.burst === 0) return cost + COST.spreadReduction;
    if (reducing) return cost + COST.loose * Math.min(1 - room, WORST_IN_REDUCTION);
    // A move that has begun goes on cheaply, and more so if nothing else is open to the path.
    if (path.burst > 0 && path.jump > 0) return cost + (this.isBlocked(path, ack) ? COST.deferred / 2 : COST.further);
    return cost + this.costOfMove(path, 1) + COST.further * Math.min(-room, WORST_OVERSHOOT);
  }

  private isOverdue(path: Survivor, ack: Ack): boolean {
    const { machine } = path;
    if (machine.phase !== OPEN && !(machine.reducing && this.terms.sack)) return false;
    return this.outlook.isDueAt(ack, machine, this.repairs.usesRack(path));
  }

  /** Linux sends once the room is a third of its window, and after a frame goes on only if that was as large as it may be. */
  private maySaveUp({ machine, chunk, burst }: Survivor, send: Send, room: number): boolean {
    if (!machine.stack.bursts || !(machine.phase === OPEN || send.isNew)) return false;
    if (room >= Math.max(2, Math.min(chunk, SAVED_SHARE * machine.window.cwnd))) return false;
    return burst === 0 || burst >= Math.max(2, Math.floor(chunk / FRAME_DOUBT));
  }

  private isTail(resend: Send): boolean {
    return resend.original?.piece === this.progress.pieces - 1;
  }
}
