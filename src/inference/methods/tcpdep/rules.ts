import type { Cause } from "../../../annotation/annotation.js";
import { type Ack, resentSince, type Send, windowEnd } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Terms } from "../../machine/moment.js";
import { FAST_RECOVERY, LOSS_RECOVERY, OPEN } from "../../machine/recovery.js";
import type { Outlook } from "./outlook.js";
import type { Progress } from "./progress.js";
import type { Survivor } from "./survivor.js";

/** What each departure from the machine costs, in nats. */
export const COST = {
  /** A window that is too small or too large by a segment. */
  move: 4,
  /** The same for the free control, and for each further segment of one move. */
  freeMove: 4.5,
  further: 1.8,
  /** An ACK that made room and drew nothing, because it was lost on its way to the sender. */
  ignoredAck: 4,
  /** The same, where the sender may be saving up for a burst, or where stacks differ. */
  deferred: 0.3,
  loose: 1.2,
  /** A retransmission that no ACK asked for. */
  unasked: 9,
  /** New data when a fast retransmit was due. */
  overdue: 3,
  timer: 3,
  rareSetting: 2,
  unexplainedPause: 9,
} as const;

/** A fast retransmit is taken to be due if it comes within this many sends. */
const HABIT_GAIN = 0.07;
const MOST_OFTEN = 0.9;
export const SELDOM = 0.015;
const DUE_WITHIN = 16;
const LONGEST_REPAIR = 3;
const FASTEST_PRICE = 10;
const FASTEST_SLOPE = 2;

const K_SPR = 0.6;
const K_ODR = 0.6;
const K_LRR = 1.15;
const K_OVER = 1.3;
const K_OC = 0.2;
const K_CEIL2 = 0.3;
const K_DG = 0.25;
const K_DM = 0.85;
const K_OD = 2;
const K_LT = COST.loose;
const K_DQ = 1.5;
const K_CEIL = 1;
/**
 * What makes a machine into tcpdep's non-deterministic sender (§2.1). The paper's rules forbid transitions, and then
 * every path can die. These give them a cost, so the likeliest path bends the fewest rules.
 */
export class Rules {
  private readonly trace: Trace;
  private readonly terms: Terms;
  private readonly progress: Progress;

  private readonly outlook: Outlook;

  constructor(trace: Trace, terms: Terms, progress: Progress, outlook: Outlook) {
    this.outlook = outlook;
    this.trace = trace;
    this.terms = terms;
    this.progress = progress;
  }

  /** How many segments the path may send now, `send` included. */
  room(path: Survivor, send: Send, ack: Ack): number {
    if (!send.isNew && this.isPrompted(path, send)) return this.isAskedFor(path, send, ack) ? 1 : 0;
    const room = Math.floor(path.machine.cwnd) + 1 - this.progress.usedAfter(path, send, ack);
    if (!send.isNew) return room;
    return Math.min(
      room,
      Math.floor((Math.min(windowEnd(ack), ack.cumulative + path.buffer) - send.end) / this.terms.mss) + 1,
    );
  }

  /** The cost of moving the window by so many segments. */
  costOfMove({ machine }: Survivor, segments: number): number {
    return (machine.control.cutDoubt > 0 ? COST.freeMove : COST.move) + COST.further * Math.log(segments);
  }

  /** The cost of the ACK releasing `send`, given the room that it left. */
  costOfSending(path: Survivor, send: Send, ack: Ack, room: number): number {
    const { machine } = path;
    if (!send.isNew && this.isPrompted(path, send)) {
      const hinted = ack.duplicates > 0 && send.start <= ack.cumulative;
      const cost = room > 0 ? 0 : hinted ? (this.terms.sack ? COST.loose : COST.move) : COST.unasked;
      const unused = this.unusedAtLoss(path, ack);
      return unused > 0 ? cost + this.costOfMove(path, unused) : cost;
    }
    let cost = send.captured && !send.isNew && send.end <= ack.cumulative ? COST.unasked : 0;
    // A sender that goes back resends everything in order.
    const piece = send.original?.piece ?? this.progress.nextPiece;
    if (machine.phase === FAST_RECOVERY && !machine.reducing && piece > Math.max(this.progress.nextPiece, ack.una))
      cost += COST.unasked;
    if (room < 1) {
      // Many stacks spread the reduction over a round trip, each in its own way.
      if (machine.reducing && !machine.stack.prr && this.terms.sack && path.burst === 0) cost += K_SPR;
      else if (machine.reducing) cost += COST.loose * Math.min(1 - room, 4);
      else if (path.burst > 0 && path.jump > 0) cost += this.isBlocked(path, ack) ? COST.deferred / 2 : COST.further;
      else cost += this.costOfMove(path, 1) - COST.further * Math.max(room, -8);
      if (send.end > windowEnd(ack)) cost += COST.unasked;
    }
    if (!send.isNew) {
      const overtaken = (send.previous?.index ?? -1) < ack.drained;
      return machine.phase === FAST_RECOVERY && !overtaken && machine.reducing ? cost + COST.overdue : cost;
    }
    if (this.isOverdue(path, ack))
      return cost + (machine.phase !== OPEN ? K_ODR : machine.stack.rack ? K_OD : COST.overdue);
    return machine.phase === OPEN && ack.duplicates > 0 && !machine.stack.limitedTransmit ? cost + K_LT : cost;
  }

  /**
   * What the losses say against a path's window. It cannot be above the flight of the next loss, nor have left slow start
   * too soon to reach that. With no loss to come, a queue is unlikely to outgrow the one that last overflowed.
   */
  costOfOutlook({ machine }: Survivor, wasOpening: boolean, flight: number): number {
    const { outlook } = this;
    const { cwnd, inSlowStart } = machine.window;
    const { smoothed, least } = machine.timer;
    if (machine.phase !== OPEN) return 0;
    if (outlook.flight === Number.POSITIVE_INFINITY) {
      if (smoothed < 2 * least || flight < K_OVER * outlook.largest) return 0;
      return outlook.largest > 0 ? K_OC : inSlowStart ? K_DQ / cwnd : 0;
    }
    if (flight > outlook.flight + 2) return inSlowStart ? K_CEIL : K_CEIL2;
    if (inSlowStart || !wasOpening) return 0;
    const { distance } = outlook;
    const reach =
      Math.max(cwnd + distance / FASTEST_PRICE, Math.sqrt(cwnd * cwnd + 2 * FASTEST_SLOPE * distance)) + DUE_WITHIN / 2;
    return reach < outlook.flight ? COST.unasked : 0;
  }

  private isOverdue(path: Survivor, ack: Ack): boolean {
    const { stack, phase, reducing } = path.machine;
    if (phase !== OPEN && !(reducing && this.terms.sack)) return false;
    if (
      this.outlook.span >
      (phase === OPEN ? LONGEST_REPAIR : K_LRR) * Math.max(path.machine.window.cwnd, path.machine.priorWindow) +
        DUE_WITHIN
    )
      return false;
    return this.outlook.isDueAt(ack, stack.duplicateThreshold, this.usesRack(path));
  }

  /** A fast retransmit shows the flight. This is how far the path's window stands above that. */
  unusedAtLoss(path: Survivor, ack: Ack): number {
    const { machine } = path;
    const { pieces, dry } = this.progress;
    if (machine.phase !== OPEN || dry || machine.kind.paces || ack.sacked === 0) return 0;
    const outstanding = pieces - ack.una;
    if ((outstanding + 2) * this.terms.mss > windowEnd(ack) - ack.cumulative) return 0;
    return Math.max(
      0,
      Math.floor(machine.window.cwnd) -
        outstanding -
        (machine.stack.bursts ? Math.max(1, Math.floor(Math.min(path.chunk, machine.window.cwnd / 3))) : 0),
    );
  }

  /** The cost of letting the ACK pass with `room` unused. */
  costOfWaiting(path: Survivor, send: Send, ack: Ack, room: number, waited: number): number {
    const { phase, stack, window } = path.machine;
    if (this.progress.dry && send.isNew) return 0;
    if (!send.isNew && this.isPrompted(path, send)) return waited < 2 ? COST.overdue : COST.deferred;
    if (phase === OPEN && ack.duplicates > 0 && !stack.limitedTransmit) return 0;
    if (this.maySaveUp(path, send, room)) return -Math.log(path.defers);
    const skipping = path.burst > 0 ? COST.ignoredAck : -Math.log(path.skips);
    if (stack.bursts && path.burst === 0 && room <= window.cwnd / 3 && room < Math.max(2, path.chunk) + 2)
      return Math.min(skipping, 2 * COST.loose);
    return phase !== OPEN || ack.duplicates > 0 ? Math.min(skipping, COST.loose) : skipping;
  }

  /** The cost of answering an ACK at once, for a sender that does not always. */
  costOfAnswering(path: Survivor, send: Send, room: number): number {
    return room < 1 || !send.isNew ? 0 : -Math.log(1 - (this.maySaveUp(path, send, room) ? path.defers : path.skips));
  }

  /** Learns from an ACK that left room how often this sender lets such a one pass. */
  learn(path: Survivor, send: Send, room: number, passed: boolean): void {
    if (room < 1 || !send.isNew || this.progress.dry || path.machine.phase !== OPEN) return;
    if (this.maySaveUp(path, send, room)) path.defers += K_DG * ((passed ? K_DM : 1 - K_DM) - path.defers);
    else path.skips += HABIT_GAIN * ((passed ? MOST_OFTEN : SELDOM) - path.skips);
  }

  private maySaveUp({ machine, chunk, burst }: Survivor, send: Send, room: number): boolean {
    // It sends when the room is a third of its window, and after a frame only goes on if that was as large as it may be.
    const saves =
      room < Math.max(2, Math.min(chunk, machine.window.cwnd / 3)) &&
      (burst === 0 || burst >= Math.max(2, Math.floor(chunk / 1.3)));
    return machine.stack.bursts && saves && (machine.phase === OPEN || send.isNew);
  }

  /** The cost of a timer or the application releasing `send`, `wait` seconds after the ACK. */
  costOfUntriggered(path: Survivor, send: Send, ack: Ack, wait: number): number {
    const { dry, pieces } = this.progress;
    if (this.isTimeout(path, send, ack, wait)) return COST.timer;
    if (send.isNew) return dry || ack.una === pieces ? COST.loose : COST.unexplainedPause;
    const byRack = this.usesRack(path) && (ack.sacked > 0 || send.original?.piece === pieces - 1);
    return byRack ? COST.timer : COST.unasked + COST.timer;
  }

  /** What the path takes a send for. `wait` is negative if the ACK released it. */
  cause(path: Survivor, send: Send, ack: Ack, wait: number): Cause | undefined {
    if (send.isNew) return undefined;
    const { phase, stack } = path.machine;
    const hinted = ack.duplicates + ack.sacked > 0;
    if (
      wait >= 0 &&
      phase === OPEN &&
      !hinted &&
      this.usesRack(path) &&
      send.original?.piece === this.progress.pieces - 1
    ) {
      if (!send.previous || send.previous.isNew) return "probe";
    }
    if (wait >= 0 && this.isTimeout(path, send, ack, wait)) return "timeout";
    if (phase !== LOSS_RECOVERY) return hinted || phase === FAST_RECOVERY ? "fast" : "unknown";
    // Reno starts anew on the duplicate ACKs that its own needless resends draw.
    return stack.counts === "acks" && this.isPrompted(path, send) && this.isDue(path, ack) ? "fast" : "after_timeout";
  }

  private usesRack({ machine }: Survivor): boolean {
    return machine.stack.rack && this.terms.sack;
  }

  /** Whether a retransmission waits for a sign in the ACKs, and not for room in the window. */
  private isPrompted(path: Survivor, send: Send): boolean {
    const { phase, stack, reducing } = path.machine;
    const goesBack = phase === LOSS_RECOVERY || (phase === FAST_RECOVERY && !reducing);
    if (goesBack) return stack.counts === "acks" && !this.terms.sack && resentSince(send, path.firstSend);
    return phase !== FAST_RECOVERY || !this.terms.sack;
  }

  private isAskedFor(path: Survivor, send: Send, ack: Ack): boolean {
    if (send.original && send.start > ack.cumulative)
      return this.terms.sack && (send.previous?.index ?? 0) < ack.drained;
    if (path.machine.phase !== FAST_RECOVERY || !path.machine.reducing) return this.isDue(path, ack);
    if (resentSince(send, path.firstSend)) return false;
    return ack.advanced > 0 || (path.machine.stack.prr && send.original !== undefined) || ack.duplicates === 3;
  }

  private isDue({ machine }: Survivor, ack: Ack): boolean {
    return (this.terms.sack ? ack.sacked : ack.duplicates) >= machine.stack.duplicateThreshold;
  }

  /** Whether the path cannot read on without being overdue. */
  isBlocked(path: Survivor, ack: Ack): boolean {
    const { acks } = this.trace;
    return (
      (!path.channel.informative || path.machine.kind.paces) &&
      ack.index + 1 < acks.end &&
      this.isOverdue(path, acks.at(ack.index + 1))
    );
  }

  private isTimeout(path: Survivor, send: Send, ack: Ack, wait: number): boolean {
    if (send.isNew || !(send.byTimer || (send.original && send.start <= ack.cumulative))) return false;
    const { phase, stack, timer } = path.machine;
    const rack = this.usesRack(path);
    if (send.byTimer || (resentSince(send, path.firstSend) && phase !== OPEN && !rack)) return true;
    // RACK's own timer waits for up to a round trip, and a duplicate ACK does not restart the other.
    return ack.advanced > 0
      ? wait > Math.min(timer.smoothed, 0.8 * stack.leastTimer)
      : wait > stack.leastTimer / (rack ? 2 : 8);
  }
}
