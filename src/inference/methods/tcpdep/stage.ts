import type { Ack, Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Machine } from "../../machine/machine.js";
import type { Terms } from "../../machine/moment.js";
import { COST } from "./costs.js";
import type { Lane } from "./lane.js";
import { Marks } from "./marks.js";
import { Outlook } from "./outlook.js";
import { Progress } from "./progress.js";
import { Rules } from "./rules.js";
import { Spacing } from "./spacing.js";
import { Choice, type Survivor } from "./survivor.js";

/** The wait of a send that its ACK released. */
export const RELEASED = -1;
/** The handshake may have met a queue, so a segment is allowed to be this much quicker than it was. */
const QUICKEST = 1 / 8;

/** One stage of the trellis (§3.1): the send in hand, what is known of it on every path, and how a path makes it. */
export class Stage {
  send: Send;
  /** Whether the time of the send is its own. */
  timed: boolean = false;
  /** Whether that of the send before it was. */
  afterTimed: boolean = true;
  readonly trace: Trace;
  readonly progress: Progress;
  readonly spacing: Spacing;
  readonly marks: Marks = new Marks();
  readonly outlook: Outlook;
  readonly rules: Rules;
  /** Whether the path that is being extended was in slow start at the send before. */
  wasOpening: boolean = false;

  private readonly upstream: number;

  constructor(trace: Trace, terms: Terms, upstream: number) {
    this.trace = trace;
    this.upstream = upstream;
    this.send = trace.sends.at(0);
    this.progress = new Progress(trace, terms);
    this.spacing = new Spacing(upstream + (trace.downstream || 0));
    this.outlook = new Outlook(trace);
    this.rules = new Rules(trace, terms, this.progress, this.outlook);
  }

  begin(send: Send): void {
    this.send = send;
    this.afterTimed = this.timed;
    this.timed = send.captured && !send.reordered;
    if (this.timed) this.spacing.observe(send.time);
    this.marks.observe(send);
    this.outlook.observe(send);
  }

  /** Whether the sender can have seen this ACK before the send: by the path's delay if `timed`, else by their order. */
  canPrecede(ackIndex: number, timed: boolean): boolean {
    const { send } = this;
    const { acks } = this.trace;
    if (ackIndex >= acks.end || (send.isNew && send.deliveredBy === ackIndex)) return false;
    const ack = acks.at(ackIndex);
    // Nobody resends what they know has arrived.
    if (send.captured && !send.isNew && ack.cumulative >= send.end) return false;
    return timed ? ack.time + QUICKEST * this.upstream <= send.time : ack.frame < send.frame;
  }

  /** Offers the path on which `state` makes the send, `wait` after its ACK, with a window `lower` segments smaller. */
  offer(lane: Lane, state: Survivor, cost: number, wait: number, lower: number): void {
    if (cost >= lane.next.cutoff) return;
    const { send, rules, progress } = this;
    const path = lane.blank();
    const { machine } = path;
    const ack: Ack = this.trace.acks.at(state.ack);
    path.copy(state);
    path.cost = cost;
    path.wait = wait;
    const cause = rules.cause(path, send, ack, wait);
    const excess = cause === "fast" ? rules.unusedAtLoss(path, ack) : lower;
    if (excess > 0) machine.moveTo(machine.window.cwnd - excess, false);
    this.marks.pass(path, path.burst === 0 || (wait >= 0 && ack.time + wait > path.sentAt));
    progress.send(path, send, ack, ack.time + Math.max(wait, 0), cause);
    if (progress.outstanding === 1 && send.isNew && machine.window.cwnd < state.machine.window.cwnd && lower === 0) {
      fork(lane, path, COST.rareSetting, keepIdleWindow);
    } else if (path.firstSend === send.index && cause === "fast" && this.outlook.unseenNext) {
      fork(lane, path, COST.loose / 2, countUnseenAsSent);
    }
    const used = machine.used(progress);
    const lack = cause === "probe" ? 0 : Math.max(0, used - Math.floor(machine.cwnd));
    if (lack > 0 && (send.isNew || machine.stack.prr || !machine.reducing)) machine.moveTo(used, false);
    path.cost += this.outlook.costOf(machine, this.wasOpening, used);
    path.jump = machine.reducing ? -excess : lack - excess;
    lane.next.add(path);
  }

  /** Most paths that are offered do not survive the send, so what does not affect that is left until now. */
  confirm(path: Survivor): void {
    const { send } = this;
    const { wait, machine } = path;
    const ack = this.trace.acks.at(path.ack);
    if (path.burst === 1 && machine.stack.bursts) path.chunk = machine.frame;
    const timed = !machine.kind.paces && path.channel.identifies(this.upstream);
    path.choice = new Choice(send.index, path, timed, this.marks.active && machine.stack.bursts);
    // A path that joins a connection has to be brought up to its flight first.
    if (this.trace.fromStart || ack.una > machine.cwnd) path.noteFit();
    if (wait < 0 && this.timed && (path.burst === 1 || send.index === 0) && !machine.kind.paces) {
      path.channel.learn(send.time - ack.time, ack.time - path.sentAt, this.spacing);
    }
    path.sentAt = ack.time + Math.max(wait, 0);
    path.triggered = wait < 0;
  }
}

function fork(lane: Lane, path: Survivor, cost: number, change: (twin: Machine) => void): void {
  const twin = lane.blank();
  twin.copy(path);
  change(twin.machine);
  twin.cost += cost;
  twin.wait = path.wait;
  twin.jump = 0;
  lane.next.add(twin);
}

function keepIdleWindow(twin: Machine): void {
  twin.softenRestart(true);
}

/** A segment that was lost before the capture point may have left before the retransmission. */
function countUnseenAsSent(twin: Machine): void {
  twin.recovery.recover++;
}
