import type { Ack, Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Machine } from "../../machine/machine.js";
import type { Terms } from "../../machine/moment.js";
import { OPEN } from "../../machine/recovery.js";
import type { Lane } from "./lane.js";
import { Marks } from "./marks.js";
import { Outlook } from "./outlook.js";
import { Progress } from "./progress.js";
import { COST, Rules } from "./rules.js";
import { Spacing } from "./spacing.js";
import { Choice, type Survivor } from "./survivor.js";

/** ACKs that a path may read for one send, and how many of those may offer room in vain. */
const LONGEST_SCAN = 1024;
const LONGEST_WAIT = 4;
const LONGEST_THINNING = 10;
/** A path sends at most this far beyond its window, unless it can read no further. */
const LARGEST_OVERSHOOT = 3;
export const RELEASED = -1;

const K_LW = 0.5;
const K_BV = 1;
const K_EXC = 0.9;
const K_NEAR = 0.15;
const K_SU = 15;
const K_HA = 8;
const K_BUF = 5;
const K_DQ2 = 0.5;
const K_SP = 3;
const K_SPF = 0.7;
const K_RENT = 0.02;
const K_RENT2 = 0.07;
const K_DR = 1;
/** The ways in which a path can get from one send to the next, and what each costs (§3.1). */
export class Trellis {
  readonly progress: Progress;
  readonly spacing: Spacing;
  readonly marks: Marks = new Marks();
  private readonly outlook: Outlook;
  private readonly rules: Rules;
  private readonly trace: Trace;
  private readonly upstream: number;
  /** The send in hand, and whether its time is its own. */
  private send: Send;
  private wasOpening: boolean = false;
  private clock: number = Number.NEGATIVE_INFINITY;
  private walkerAck: number = 0;
  private readonly firstFlight: number;
  private timed: boolean = false;

  constructor(trace: Trace, terms: Terms & { firstFlight: number }, upstream: number) {
    this.firstFlight = Math.max(10, terms.firstFlight);
    this.trace = trace;
    this.upstream = upstream;
    this.progress = new Progress(trace, terms);
    this.spacing = new Spacing(upstream + (trace.downstream || 0));
    this.outlook = new Outlook(trace);
    this.rules = new Rules(trace, terms, this.progress, this.outlook);
    this.send = trace.sends.at(0);
  }

  begin(send: Send): void {
    this.send = send;
    this.timed = send.captured && !send.reordered;
    if (this.timed) this.spacing.observe(send.time);
    this.marks.observe(send);
    this.outlook.observe(send);
  }

  /** Offers every way in which `from` could have come to make the send in hand. */
  extend(lane: Lane, from: Survivor): void {
    const { walker, next } = lane;
    const { send, timed, rules, spacing, progress } = this;
    const { acks } = this.trace;
    // The best that timing can add to a path.
    const bonus = timed ? from.channel.bestCost(spacing) : 0;
    if (from.cost + bonus >= next.cutoff) return;
    this.wasOpening = from.machine.window.inSlowStart;
    const mss = this.trace.size.bytes;
    let waiting = 0;
    let waits = 0;
    let unused = 0;
    walker.copy(from);
    for (let scanned = 0; !send.byTimer && scanned < LONGEST_SCAN; scanned++) {
      const ack = acks.at(walker.ack);
      const room = rules.room(walker, send, ack);
      const isLast = !this.canPrecede(walker.ack + 1, timed);
      if (room > -LARGEST_OVERSHOOT || isLast || scanned === 0) {
        const follows = scanned === 0 && send.index > 0;
        let cost = from.cost + rules.costOfSending(walker, send, ack, room);
        const answering = follows ? 0 : rules.costOfAnswering(walker, send, room);
        cost += answering;
        cost += from.machine.stack.bursts ? this.marks.costOfPath(from, !follows) : this.marks.costOfWrites;
        const lowering =
          waits > 0 && room > unused && send.isNew && !walker.machine.reducing
            ? rules.costOfMove(walker, unused) + K_LW * waits
            : Number.POSITIVE_INFINITY;
        if (cost + Math.min(waiting, lowering) + bonus < next.cutoff) {
          if (timed) cost += this.costOfTiming(from, ack, follows);
          const wait = follows && !from.triggered ? from.sentAt - ack.time : RELEASED;
          const { defers, skips } = walker;
          if (!follows) rules.learn(walker, send, room, false);
          this.offer(lane, walker, cost + waiting, wait, 0);
          walker.skips = from.skips;
          this.offer(lane, walker, cost + lowering, wait, unused);
          if (
            waits > 0 &&
            from.buffer === Number.POSITIVE_INFINITY &&
            send.isNew &&
            send.end - ack.cumulative + mss > from.most &&
            from.most > (this.firstFlight * mss) / 2 &&
            this.outlook.largest === 0
          ) {
            walker.buffer = Math.max(from.most, send.end - ack.cumulative);
            this.offer(lane, walker, cost + K_BUF, wait, 0);
            walker.buffer = from.buffer;
          }
          walker.defers = defers;
          walker.skips = skips;
        }
      }
      if (room >= 1) {
        const cost = rules.costOfWaiting(walker, send, ack, room, waits);
        waiting += cost;
        unused = room;
        if (walker.burst === 0) rules.learn(walker, send, room, true);
        if (cost > 0) waits++;
        if (waits > (from.skips > 0.25 || !send.isNew ? LONGEST_THINNING : LONGEST_WAIT)) break;
      }
      if (isLast || from.cost + Math.min(waiting, COST.freeMove + waits / 2) + bonus >= next.cutoff) break;
      progress.read(walker, lane.history);
    }
    this.extendUntriggered(lane, from);
  }

  /** Offers the path that takes its place from the channel alone, with the window that this implies. */
  jump(lane: Lane, from: Survivor, delay: number, cost: number): void {
    const { walker } = lane;
    this.wasOpening = from.machine.window.ssthresh === Number.POSITIVE_INFINITY;
    walker.copy(from);
    let wait = this.walkToTime(lane, delay);
    const ack = this.trace.acks.at(walker.ack);
    if (wait < 2 * this.spacing.noise) wait = RELEASED;
    const excess = this.send.isNew
      ? Math.floor(walker.machine.cwnd) - this.progress.usedAfter(walker, this.send, ack)
      : 0;
    this.offer(lane, walker, from.cost + cost, wait, Math.max(0, excess));
  }

  /**
   * A sender that paces leaves a path no choice: it sends when its clock and its window allow, if the capture does. But
   * where its window would hold the flight of `rival`, and timing backs that, it was held by its window too.
   */
  pace(lane: Lane, from: Survivor, rival: Survivor | undefined): void {
    const { walker } = lane;
    const { send, rules, spacing, progress, timed } = this;
    const { acks } = this.trace;
    const { machine } = walker;
    walker.copy(from);
    this.wasOpening = false;
    const latest = Math.max(from.sentAt, send.time - from.channel.base);
    const idle = (progress.dry || spacing.silence) && !(this.marks.active && !this.marks.startsFrame);
    let time = idle ? latest : Math.min(latest, from.sentAt + (send.index < 10 ? 0 : 1 / machine.control.rate));
    if (rival?.channel.informative && this.isHeldLike(from, rival))
      time = Math.max(from.sentAt, acks.at(rival.ack).time);
    let blocked = false;
    this.walkerAck = walker.ack;
    let room = rules.room(walker, send, acks.at(walker.ack));
    while (
      this.canPrecede(walker.ack + 1, timed) &&
      acks.at(walker.ack + 1).time <= (room < 1 ? latest + spacing.noise : time)
    ) {
      blocked = send.isNew && machine.phase === OPEN && rules.isBlocked(walker, acks.at(walker.ack));
      if (blocked) break;
      progress.read(walker, lane.history);
      if (room < 1) this.walkerAck = walker.ack;
      room = rules.room(walker, send, acks.at(walker.ack));
    }
    const ack = acks.at(walker.ack);
    if (blocked) time = Math.min(time, acks.at(walker.ack + 1).time);
    else if (room < 1 && !send.isNew) time = latest;
    const cost = (room < 1 && machine.phase === OPEN && send.isNew ? K_BV : 0) + this.costOfStartup(walker, from);
    const skipped =
      send.isNew || from.machine.phase !== OPEN
        ? 0
        : ack.delivered + acks.at(from.ack).una + acks.at(from.ack).sacked - ack.una - ack.sacked;
    this.offer(
      lane,
      walker,
      from.cost + cost,
      time <= ack.time && ack.frame > 0 ? RELEASED : Math.max(0, time - ack.time),
      0,
    );
    lane.next.paths[0].jump = blocked ? 1 : Math.min(0, skipped);
  }

  /**
   * Until its queue fills, a sender that paces keeps to its clock. No delay on the way can make a segment early, so one
   * that comes before the clock allows is not paced; and one that comes just when it does is unlikely to by chance.
   */
  private costOfStartup({ machine }: Survivor, from: Survivor): number {
    const { send, spacing } = this;
    const { acks } = this.trace;
    if (
      !send.isNew ||
      this.progress.dry ||
      (spacing.silence && send.index > 2 * this.firstFlight) ||
      machine.state !== "slow_start"
    )
      this.clock = Number.NEGATIVE_INFINITY;
    if (send.index < this.firstFlight || send.index > K_SU * this.firstFlight || !this.timed || !this.trace.fromStart)
      return 0;
    const interval = 1 / machine.control.topRate;
    const opened = from.ack === this.walkerAck ? Number.NEGATIVE_INFINITY : acks.at(this.walkerAck).time;
    this.clock = Math.max(this.clock + interval, opened);
    const late = send.time - from.channel.base - this.clock;
    const tolerance = (Math.max(2, machine.frame) + 1) * interval + from.channel.base / 20;
    return late < -tolerance ? K_HA : 0;
  }

  private isHeldLike({ machine }: Survivor, rival: Survivor): boolean {
    if (rival.buffer < Number.POSITIVE_INFINITY) return true;
    return rival.machine.phase === OPEN && Math.abs(rival.machine.cwnd - machine.cwnd) <= K_NEAR * machine.cwnd;
  }

  /**
   * What the send in hand costs a sender that paces, where it cost the best path of a window `spent`. Its frames are all
   * of one size, while those of a window change with each ACK and each increase. Where it has no data, is repairing a
   * loss or is held by its own window, it is as any other sender, and neither side gains.
   */
  costOfPacing(path: Survivor, rival: Survivor, spent: number): number {
    const { send, marks, progress } = this;
    if (!marks.active) return Math.max(spent, 0) + K_RENT2;
    if (progress.dry) return spent;
    if (rival.machine.phase !== OPEN || !send.isNew) return spent > 0 ? K_EXC * spent : spent;
    if (rival.buffer < Number.POSITIVE_INFINITY) return spent;
    if (this.isHeldLike(path, rival)) return Math.min(spent, marks.irregularity) + K_RENT;
    const held = path.machine.cwnd - progress.usedAfter(path, send, this.trace.acks.at(path.ack)) <= K_SP;
    return (held ? K_SPF : 1) * marks.irregularity + K_RENT;
  }

  /** Most paths that are offered do not survive the send, so what does not affect that is left until now. */
  confirm(path: Survivor): void {
    const { send } = this;
    const { wait, channel } = path;
    const ack = this.trace.acks.at(path.ack);
    if (path.burst === 1 && path.machine.stack.bursts) path.chunk = path.machine.frame;
    path.choice = new Choice(send.index, path, this.marks.active && path.machine.stack.bursts);
    if (wait < 0 && this.timed && (path.burst === 1 || send.index === 0) && !path.machine.kind.paces) {
      channel.learn(send.time - ack.time, ack.time - path.sentAt, this.spacing);
    }
    path.sentAt = ack.time + Math.max(wait, 0);
    path.triggered = wait < 0;
  }

  private costOfTiming({ channel, sentAt }: Survivor, ack: Ack, follows: boolean): number {
    const { send, spacing } = this;
    const cost = follows
      ? channel.costOfFollower(spacing)
      : channel.costOfAnswer(send.time - ack.time, ack.time - sentAt, spacing);
    if (!this.progress.dry) return cost;
    // A sender that keeps running out of data seldom keeps a queue.
    const ta = send.time - Math.max(ack.time, sentAt);
    return (
      cost +
      channel.costOfThinking(ta) +
      K_DQ2 * Math.min(4, Math.max(0, ta - channel.base) / (channel.base / 10 + spacing.noise))
    );
  }

  private extendUntriggered(lane: Lane, from: Survivor): void {
    const { send, spacing } = this;
    const { dry } = this.progress;
    const paused = spacing.burstOdds < 1 || spacing.silence || send.index < 4;
    if (!(this.timed ? paused || !send.isNew || dry : send.byTimer)) return;
    if (send.isNew && !dry && !spacing.silence && spacing.gap < 4 * spacing.meanGap) return;
    const { walker } = lane;
    walker.copy(from);
    // After a silence the queue has drained.
    const drained = spacing.gap > from.channel.mean - from.channel.base;
    const wait = this.walkToTime(lane, drained && K_DR ? from.channel.base : from.channel.mean);
    const ack = this.trace.acks.at(walker.ack);
    this.offer(lane, walker, from.cost + this.rules.costOfUntriggered(walker, send, ack, wait), wait, 0);
  }

  /** The walker reads the ACKs that had reached the sender if the send took `delay` to show. Returns its wait after them. */
  private walkToTime({ walker, history }: Lane, delay: number): number {
    const { acks } = this.trace;
    const sentAt = Math.max(walker.sentAt, this.send.time - delay);
    while (this.canPrecede(walker.ack + 1, false) && acks.at(walker.ack + 1).time <= sentAt)
      this.progress.read(walker, history);
    return Math.max(0, sentAt - acks.at(walker.ack).time);
  }

  private canPrecede(ackIndex: number, timed: boolean): boolean {
    const { send } = this;
    const { acks } = this.trace;
    if (ackIndex >= acks.end || (send.isNew && send.deliveredBy === ackIndex)) return false;
    const ack = acks.at(ackIndex);
    // Nobody resends what they know has arrived.
    if (send.captured && !send.isNew && ack.cumulative >= send.end) return false;
    // The handshake may have met a longer queue than this segment did.
    return timed ? ack.time + this.upstream / 8 <= send.time : ack.frame < send.frame;
  }

  private fork(lane: Lane, path: Survivor, cost: number, change: (twin: Machine) => void): void {
    const twin = lane.blank();
    twin.copy(path);
    change(twin.machine);
    twin.cost += cost;
    twin.wait = path.wait;
    twin.jump = 0;
    lane.next.add(twin);
  }

  /** `lower` is by how many segments the window is taken to have been too large. */
  private offer(lane: Lane, state: Survivor, cost: number, wait: number, lower: number): void {
    if (cost >= lane.next.cutoff) return;
    const { send, rules, progress } = this;
    const path = lane.blank();
    const { machine } = path;
    const ack = this.trace.acks.at(state.ack);
    path.copy(state);
    path.cost = cost;
    path.wait = wait;
    const cause = rules.cause(path, send, ack, wait);
    const excess = cause === "fast" ? rules.unusedAtLoss(path, ack) : lower;
    if (excess > 0) machine.moveTo(machine.window.cwnd - excess, false);
    this.marks.pass(path, path.burst === 0 || (wait >= 0 && ack.time + wait > path.sentAt));
    progress.send(path, send, ack, ack.time + Math.max(wait, 0), cause);
    if (progress.outstanding === 1 && send.isNew && machine.window.cwnd < state.machine.window.cwnd && lower === 0) {
      this.fork(lane, path, COST.rareSetting, (twin: Machine): void => twin.softenRestart(true));
    } else if (path.firstSend === send.index && cause === "fast" && this.outlook.unseenNext) {
      // A segment that was lost before the capture point may have left before this one.
      this.fork(lane, path, COST.loose / 2, (twin: Machine): void => void twin.recovery.recover++);
    }
    const used = machine.used(progress);
    const lack = cause === "probe" ? 0 : Math.max(0, used - Math.floor(machine.cwnd));
    if (lack > 0 && (send.isNew || machine.stack.prr || !machine.reducing)) machine.moveTo(used, false);
    path.cost += rules.costOfOutlook(path, this.wasOpening, used);
    path.jump = machine.reducing ? -excess : lack - excess;
    lane.next.add(path);
  }
}
