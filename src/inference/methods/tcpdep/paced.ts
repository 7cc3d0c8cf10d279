import { OPEN } from "../../machine/recovery.js";
import type { Lane } from "./lane.js";
import { RELEASED, type Stage } from "./stage.js";
import type { Survivor } from "./survivor.js";

/** In nats, fitted like those of `costs.ts`: a segment above its window, and one sooner than its clock allows. */
const OVERSHOOT = 1;
const HASTY = 8;
/** What each send costs it at least, where PSH marks can speak against it and where nothing can. */
const RENT = 0.02;
const HELD_RENT = 0.05;
const BLIND_RENT = 0.07;
/** The shares that it pays of a window's cost in a recovery, and of an odd frame when it is short of room itself. */
const RECOVERY_SHARE = 0.9;
const HELD_SHARE = 0.7;
const HELD_ROOM = 3;
/** Two windows within this share of each other hold a flight alike. */
const NEAR = 0.15;
/**
 * The share of its window by which Linux's own machine has to be moved in a round trip: 0.005 as a rule, and 0.02 to 0.1
 * when the sender is really BBR. Each whole window of moves beyond the usual counts this much for pacing.
 */
const USUAL_MISFIT = 0.012;
const MISFIT_CREDIT = 60;
/** The sender may have measured a rate this many times ours. */
const RATE_DOUBT = 1.15;
/** Linux paces nothing before its tenth segment. Its clock is checked for this many initial windows after that. */
const UNPACED_SENDS = 10;
const STARTUP_WINDOWS = 15;

/**
 * The transitions of a sender that paces. It leaves a path no choice: it sends when its clock and its window allow, if
 * the capture does. Having no misfit of its own to be judged by, it is weighed against the best path of a window.
 */
export class PacedPaths {
  private readonly stage: Stage;
  private readonly initialWindow: number;
  /** In STARTUP: the earliest time at which its clock lets it send. */
  private clock: number = Number.NEGATIVE_INFINITY;
  /** The sends since the best path of a window last filled it. */
  private sinceFull: number = 0;

  constructor(stage: Stage, initialWindow: number) {
    this.stage = stage;
    this.initialWindow = initialWindow;
  }

  /** Where its window would hold the flight of `rival`, and timing backs that, it was held by its window too. */
  extend(lane: Lane, rival: Survivor | undefined): void {
    const { stage } = this;
    const { send, rules, timed } = stage;
    const { acks } = stage.trace;
    const { walker, best: from } = lane;
    const { machine } = walker;
    const latest = Math.max(from.sentAt, send.time - from.channel.base);
    const held = rival?.channel.informative && isHeldLike(from, rival);
    let time = held ? Math.max(from.sentAt, acks.at(rival.ack).time) : this.nextTime(from, latest);
    let blocked = false;
    let opened = Number.NEGATIVE_INFINITY;
    walker.copy(from);
    let room = rules.room(walker, send, acks.at(walker.ack));
    while (stage.canPrecede(walker.ack + 1, timed)) {
      const next = acks.at(walker.ack + 1);
      if (next.time > (room < 1 ? latest + stage.spacing.noise : time)) break;
      blocked = send.isNew && machine.phase === OPEN && rules.isBlocked(walker, acks.at(walker.ack));
      if (blocked) break;
      stage.progress.read(walker, lane.history);
      if (room < 1) opened = next.time;
      room = rules.room(walker, send, next);
    }
    const ack = acks.at(walker.ack);
    if (blocked) time = Math.min(time, acks.at(walker.ack + 1).time);
    else if (room < 1 && !send.isNew) time = latest;
    const cost =
      (room < 1 && machine.phase === OPEN && send.isNew ? OVERSHOOT : 0) + this.costOfStartup(walker, opened);
    const wait = time <= ack.time && ack.frame > 0 ? RELEASED : Math.max(0, time - ack.time);
    stage.wasOpening = false;
    stage.offer(lane, walker, from.cost + cost, wait, 0);
    // A first retransmission that had to read far ahead shows that the flight before it was smaller.
    const before = acks.at(from.ack);
    const skipped = ack.una + ack.sacked - ack.delivered - before.una - before.sacked;
    lane.next.paths[0].jump = blocked ? 1 : send.isNew || from.machine.phase !== OPEN ? 0 : Math.min(0, -skipped);
  }

  /**
   * What the send in hand costs it, where it cost the best path of a window `spent`. Its frames are all of one size,
   * while those of a window change with each ACK and each increase. Where it has no data, is repairing a loss or is held
   * by its own window, it is as any other sender, and neither side gains.
   */
  costBeside(path: Survivor, rival: Survivor, spent: number): number {
    const { send, marks, progress, trace } = this.stage;
    if (!marks.active) return Math.max(spent, 0) + BLIND_RENT;
    if (progress.dry) return spent;
    if (rival.machine.phase !== OPEN || !send.isNew) return spent > 0 ? RECOVERY_SHARE * spent : spent;
    const { cwnd } = rival.machine;
    const unused = cwnd - progress.usedAfter(rival, send, trace.acks.at(rival.ack));
    this.sinceFull = unused > HELD_ROOM ? this.sinceFull + 1 : 0;
    // A sender that has not filled its window for a whole round sends what its application writes.
    if (rival.buffer < Number.POSITIVE_INFINITY || this.sinceFull > cwnd) return spent;
    if (isHeldLike(path, rival)) return Math.min(spent, marks.irregularity) + HELD_RENT;
    const room = path.machine.cwnd - progress.usedAfter(path, send, trace.acks.at(path.ack));
    return (room <= HELD_ROOM ? HELD_SHARE : 1) * marks.irregularity + RENT;
  }

  /** Other stacks have habits that we lack, so only a sender that shows Linux's marks is held to its machine. */
  creditBeside({ moved, rounds }: Survivor): number {
    return this.stage.marks.seen ? MISFIT_CREDIT * Math.max(0, moved - USUAL_MISFIT * rounds) : 0;
  }

  /** When its clock lets it send. After a pause it sent as late as the capture allows. */
  private nextTime({ sentAt, machine }: Survivor, latest: number): number {
    const { send, progress, spacing, marks } = this.stage;
    if ((progress.dry || spacing.silence) && !(marks.active && !marks.startsFrame)) return latest;
    return Math.min(latest, sentAt + (send.index < UNPACED_SENDS ? 0 : 1 / machine.control.rate));
  }

  /** No delay on the way can make a segment early, so one that comes before the clock allows was not paced. */
  private costOfStartup({ machine, channel }: Survivor, opened: number): number {
    const { send, spacing, progress, timed, trace } = this.stage;
    const windows = send.index / this.initialWindow;
    const paused = !send.isNew || progress.dry || (spacing.silence && windows > 2);
    if (paused || machine.state !== "slow_start") this.clock = Number.NEGATIVE_INFINITY;
    if (windows < 1 || windows > STARTUP_WINDOWS || !timed || !trace.fromStart) return 0;
    const interval = 1 / (RATE_DOUBT * machine.control.topRate);
    this.clock = Math.max(this.clock + interval, opened);
    const tolerance = (Math.max(2, machine.frame) + 1) * interval + channel.jitter;
    const latest = send.time - channel.base;
    if (latest >= this.clock - tolerance) return 0;
    this.clock = latest + tolerance;
    return HASTY;
  }
}

function isHeldLike({ machine }: Survivor, rival: Survivor): boolean {
  if (rival.buffer < Number.POSITIVE_INFINITY) return true;
  return rival.machine.phase === OPEN && Math.abs(rival.machine.cwnd - machine.cwnd) <= NEAR * machine.cwnd;
}
