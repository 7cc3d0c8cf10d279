import type { Ack } from "../../../flow/records.js";
import { REAL_ZERO } from "../../../shapes.js";
import { COST } from "./costs.js";
import { Habits } from "./habits.js";
import type { Lane } from "./lane.js";
import { RELEASED, type Stage } from "./stage.js";
import type { Survivor } from "./survivor.js";

/** ACKs that a path may read for one send, and how many of those may offer room in vain, without thinning and with. */
const LONGEST_SCAN = 1024;
const LONGEST_WAIT = 4;
const LONGEST_THINNING = 10;
/** A path sends at most this far beyond its window, unless it can read no further. */
const LARGEST_OVERSHOOT = 3;
/** A gap of this many usual ones may be the sender's own, as may any among its first sends. */
const PAUSE_GAPS = 4;
const FIRST_SENDS = 4;

/** The transitions of a sender that ACKs clock: the ways in which a path gets from one send to the next (§3.1). */
export class ClockedPaths {
  private readonly stage: Stage;
  private readonly initialWindow: number;
  /** Of the scan in hand: the ACKs that offered room in vain, what that cost, and the room that the last one left. */
  private waits: number = 0;
  private waiting: number = REAL_ZERO;
  private unused: number = 0;
  /** The least that timing can add to a path. */
  private bestTiming: number = REAL_ZERO;
  private readonly habits: Habits = new Habits();

  constructor(stage: Stage, initialWindow: number) {
    this.stage = stage;
    this.initialWindow = initialWindow;
  }

  /** Offers every way in which `from` could have come to make the send in hand. */
  extend(lane: Lane, from: Survivor): void {
    const { stage } = this;
    this.bestTiming = stage.timed ? from.channel.bestCost(stage.spacing) : 0;
    if (from.cost + this.bestTiming >= lane.next.cutoff) return;
    stage.wasOpening = from.machine.window.inSlowStart;
    if (!stage.send.byTimer) this.scan(lane, from);
    this.extendUntriggered(lane, from);
  }

  /** Offers the path that takes its place from the channel alone, with the window that this implies. */
  jump(lane: Lane, from: Survivor, cost: number): void {
    const { stage } = this;
    const { send } = stage;
    const { walker } = lane;
    stage.wasOpening = from.machine.window.ssthresh === Number.POSITIVE_INFINITY;
    walker.copy(from);
    const wait = this.walkToTime(lane, from.channel.mean);
    const used = stage.progress.usedAfter(walker, send, stage.trace.acks.at(walker.ack));
    const excess = send.isNew ? Math.max(0, Math.floor(walker.machine.cwnd) - used) : 0;
    stage.offer(lane, walker, from.cost + cost, wait < 2 * stage.spacing.noise ? RELEASED : wait, excess);
  }

  /** Tries the ACK that `from` last read, and then each later one, as the one that released the send. */
  private scan(lane: Lane, from: Survivor): void {
    const { send, timed, rules, progress, trace } = this.stage;
    const longestWait = from.habits.thinned || !send.isNew ? LONGEST_THINNING : LONGEST_WAIT;
    let path = from;
    this.waits = this.waiting = this.unused = 0;
    for (let scanned = 0; scanned < LONGEST_SCAN; scanned++) {
      const ack = trace.acks.at(path.ack);
      const room = rules.room(path, send, ack);
      const isLast = !this.stage.canPrecede(path.ack + 1, timed);
      if (room > -LARGEST_OVERSHOOT || isLast || scanned === 0) this.release(lane, from, path, ack, room);
      if (isLast) return;
      if (room >= 1) {
        const cost = rules.costOfWaiting(path, send, ack, room, this.waits);
        this.waiting += cost;
        this.unused = room;
        if (cost > 0 && ++this.waits > longestWait) return;
      }
      const least = Math.min(this.waiting, COST.freeMove + COST.lateMove * this.waits);
      if (from.cost + least + this.bestTiming >= lane.next.cutoff) return;
      if (path === from) {
        path = lane.walker;
        path.copy(from);
      }
      if (room >= 1 && path.burst === 0) rules.learn(path, send, room, true);
      progress.read(path, lane.history);
    }
  }

  /** Offers the send as an answer to `ack`, which `path` has read. Three things can explain the ACKs that it let pass. */
  private release(lane: Lane, from: Survivor, path: Survivor, ack: Ack, room: number): void {
    const { stage, waits, waiting, unused } = this;
    const { send, rules, marks } = stage;
    const { cutoff } = lane.next;
    const follows = path === from && send.index > 0;
    let cost = from.cost + rules.costOfSending(path, send, ack, room);
    const marking = from.machine.stack.bursts ? marks.costOfPath(from, !follows) : marks.costOfWrites;
    const mayLower = waits > 0 && room > unused && send.isNew && !path.machine.reducing;
    // Most fall at one of these three tests, and the dearer terms come after the first.
    const passing = mayLower ? Math.min(waiting, COST.move + COST.lateMove * waits) : waiting;
    if (cost + marking + passing + this.bestTiming >= cutoff) return;
    if (!follows) cost += rules.costOfAnswering(path, send, room);
    cost += marking;
    const lowering = mayLower ? rules.costOfMove(path, unused) + COST.lateMove * waits : Number.POSITIVE_INFINITY;
    if (cost + Math.min(waiting, lowering) + this.bestTiming >= cutoff) return;
    if (stage.timed) cost += this.costOfTiming(from, ack, follows);
    if (cost + Math.min(waiting, lowering, COST.sendBuffer) >= cutoff) return;
    const wait = follows && !from.triggered ? from.sentAt - ack.time : RELEASED;
    if (path === from) {
      stage.offer(lane, from, cost, wait, 0);
      return;
    }

    // They never reached the sender, or it saved up.
    this.habits.copy(path.habits);
    rules.learn(path, send, room, false);
    stage.offer(lane, path, cost + waiting, wait, 0);
    // Its window was smaller.
    path.habits.skips = from.habits.skips;
    stage.offer(lane, path, cost + lowering, wait, unused);
    // Its send buffer was full.
    if (waits > 0 && this.mayFillBuffer(from, ack)) {
      path.buffer = Math.max(from.most, send.end - ack.cumulative);
      stage.offer(lane, path, cost + COST.sendBuffer, wait, 0);
      path.buffer = from.buffer;
    }
    path.habits.copy(this.habits);
  }

  /** A buffer shows as a flight that keeps stopping at its largest size, on a path that has lost nothing. */
  private mayFillBuffer({ buffer, most }: Survivor, ack: Ack): boolean {
    const { send, outlook, trace } = this.stage;
    const mss = trace.size.bytes;
    if (buffer < Number.POSITIVE_INFINITY || !send.isNew || outlook.largest > 0) return false;
    return send.end - ack.cumulative + mss > most && 2 * most > this.initialWindow * mss;
  }

  private costOfTiming({ channel, sentAt }: Survivor, ack: Ack, follows: boolean): number {
    const { send, spacing, progress, afterTimed } = this.stage;
    // If the head of a burst was lost, the silence before it shows at the first segment that was not.
    const cost =
      follows && (afterTimed || !spacing.silence)
        ? channel.costOfFollower(spacing)
        : channel.costOfAnswer(send.time - ack.time, ack.time - sentAt, spacing);
    return progress.dry ? cost + channel.costOfThinking(send.time - Math.max(ack.time, sentAt), spacing) : cost;
  }

  private extendUntriggered(lane: Lane, from: Survivor): void {
    const { stage } = this;
    const { send, spacing } = stage;
    const { dry } = stage.progress;
    const paused = spacing.burstOdds < 1 || spacing.silence || send.index < FIRST_SENDS;
    if (!(stage.timed ? paused || !send.isNew || dry : send.byTimer)) return;
    if (send.isNew && !dry && !spacing.silence && spacing.gap < PAUSE_GAPS * spacing.meanGap) return;
    if (from.cost + (send.isNew ? COST.loose : COST.timer) >= lane.next.cutoff) return;
    const { walker } = lane;
    const { mean, base } = from.channel;
    walker.copy(from);
    // After a silence the queue has drained.
    const wait = this.walkToTime(lane, spacing.gap > mean - base ? base : mean);
    const cost = stage.rules.costOfUntriggered(walker, send, stage.trace.acks.at(walker.ack), wait);
    stage.offer(lane, walker, from.cost + cost, wait, 0);
  }

  /** The walker reads the ACKs that had reached the sender if the send took `delay` to show. Returns its wait after them. */
  private walkToTime({ walker, history }: Lane, delay: number): number {
    const { stage } = this;
    const { acks } = stage.trace;
    const sentAt = Math.max(walker.sentAt, stage.send.time - delay);
    while (stage.canPrecede(walker.ack + 1, false) && acks.at(walker.ack + 1).time <= sentAt) {
      stage.progress.read(walker, history);
    }
    return Math.max(0, sentAt - acks.at(walker.ack).time);
  }
}
