import type { PairingMethod } from "../../../annotation/summary.js";
import { type Ack, NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Fingerprint } from "../../fingerprint.js";
import { OPEN } from "../../view/step.js";
import type { Pairing, PairingSink } from "../pairing.js";
import { Beam, NARROW, WIDE } from "./beam.js";
import { SenderModel } from "./sender-model.js";
import { Spacing } from "./spacing.js";
import { type Choice, type Habit, Survivor } from "./survivor.js";

/** The search runs at most twice this many sends ahead of what it has decided. */
const TRACEBACK = 4096;
/** ACKs that a path may read for one send, and how many of those may offer room in vain. */
const LONGEST_SCAN = 256;
const LONGEST_WAIT = 4;
/** The cost of taking up another habit, at a loss or every so many sends. */
const CHANGE_AT_LOSS = 3;
const CHANGE_OTHERWISE = 8;
const CHANGE_INTERVAL = 16;
/** A send that costs every path more than this fits none of them. */
const HOPELESS = 16;
const HOPELESS_IN_A_ROW = 4;
/** A sender whose best path costs more than this for each send, plus a margin, does not obey a window at all. */
const UNRULY_COST = 0.07;
const UNRULY_MARGIN = 40;
/** At this many times that cost the search is given up. Early on it takes more, as one bad recovery can cost as much. */
const ABANDON_FACTOR = 2;
const RELEASED = -1;

/**
 * tcpdep: the most likely pairing of ACKs and data, by the Viterbi algorithm over a loose model of the sender (§3).
 * The beam, the scan for each send and the traceback are all bounded, so the cost of a send is too.
 */
export class TcpdepPairing implements Pairing {
  readonly method: PairingMethod = "tcpdep";
  resolution: number = 0;
  restarts: number = 0;

  private readonly trace: Trace;
  private readonly sink: PairingSink;
  private readonly upstream: number;
  private readonly modern: boolean;
  private readonly model: SenderModel;
  private readonly spacing: Spacing = new Spacing();
  private readonly walker: Survivor;
  private beam: Beam = new Beam();
  private nextBeam: Beam = new Beam();
  private searched: number = 0;
  private decided: number = 0;
  private decidedAck: number = 0;
  /** Whether anything has yet fixed which ACK is which: the handshake, or a retransmission. */
  private grounded: boolean;
  /** The cost of pauses for data, which say nothing against the rules. */
  private excused: number = 0;
  /** The sender is so far from any rule that the search has stopped. */
  private abandoned: boolean = false;
  private hopeless: number = 0;

  /** `upstream` is ta with empty queues, or an estimate of it. */
  constructor(trace: Trace, sink: PairingSink, stack: Fingerprint, upstream: number) {
    this.trace = trace;
    this.sink = sink;
    this.upstream = upstream;
    this.grounded = trace.fromStart;
    this.modern = stack.modern;
    this.model = new SenderModel(trace, stack);
    this.walker = new Survivor(this.model.habits[0]);
    for (const habit of this.model.habits) {
      const path = new Survivor(habit);
      path.window.cwnd = stack.initialWindow;
      path.window.ssthresh = stack.initialThreshold;
      path.channel.mean = upstream;
      path.channel.base = Number.isNaN(trace.upstream) ? upstream / 4 : upstream;
      path.channel.spread = upstream / 100;
      path.sentAt = trace.acks.at(0).time;
      path.triggered = false;
      if (!habit.tahoe) this.beam.add(path);
    }
  }

  get oldestAck(): number {
    return this.beam.paths.reduce((oldest: number, path: Survivor) => Math.min(oldest, path.ack), this.decidedAck);
  }

  /** From 1 on, the sender does not obey a window. */
  private get unruliness(): number {
    return this.modern ? (this.beam.paths[0].cost - this.excused) / (UNRULY_COST * this.searched + UNRULY_MARGIN) : 0;
  }

  pair(until: number, lookahead: number): void {
    const { sends } = this.trace;
    this.model.refresh();
    while (this.decided < until) {
      if (this.abandoned) {
        this.handUnpaired(sends.at(this.decided++));
        continue;
      }
      const horizon = Math.min(lookahead, this.decided + 2 * TRACEBACK);
      for (; this.searched < horizon && !this.abandoned; this.searched++) {
        this.advance(sends.at(this.searched));
        this.abandoned = this.unruliness > ABANDON_FACTOR * Math.max(1, TRACEBACK / this.searched);
      }
      if (this.abandoned) this.beam.clear();
      else this.decide(horizon < lookahead ? Math.min(until, this.decided + TRACEBACK) : until);
    }
  }

  skipTo(ackIndex: number): void {
    this.decidedAck = ackIndex;
    for (const path of this.beam.paths) {
      while (path.ack < ackIndex) this.read(path);
    }
  }

  /** Fixes the best path's choices for the sends before `until`. */
  private decide(until: number): void {
    const { sends } = this.trace;
    const choices: Choice[] = [];
    for (let choice = this.beam.paths[0].choice; choice && choice.send >= this.decided; choice = choice.before) {
      if (choice.send < until) choices.push(choice);
    }
    const obeysRules = this.unruliness < 1;
    for (const { send, ack, wait, timed } of choices.reverse()) {
      if (obeysRules) this.hand(sends.at(send), ack, wait, timed);
      else this.handUnpaired(sends.at(send));
    }
    this.decided = until;
    for (const path of this.beam.paths) {
      let choice = path.choice;
      while (choice?.before && choice.before.send >= until) choice = choice.before;
      if (choice) choice.before = undefined;
    }
  }

  private hand(send: Send, ack: number, wait: number, timed: boolean): void {
    this.grounded ||= !send.isNew;
    // An earlier decision may have come from a path that has since lost.
    this.decidedAck = Math.max(this.decidedAck, ack);
    const { time, frame } = this.trace.acks.at(this.decidedAck);
    this.sink.send(
      send,
      this.decidedAck,
      time + Math.max(wait, 0),
      wait < 0 && frame > 0,
      timed && this.grounded ? this.decidedAck : NONE,
    );
  }

  /** A sender that no window describes keeps time by its own clock. All that is left is to assume empty queues. */
  private handUnpaired(send: Send): void {
    const { acks } = this.trace;
    const sentAt = send.time - this.upstream;
    let k = this.decidedAck;
    while (this.canPrecede(k + 1, send, false) && acks.at(k + 1).time <= sentAt) k++;
    this.resolution = 2 * this.spacing.meanGap;
    this.hand(send, k, Math.max(0, sentAt - acks.at(k).time), false);
  }

  private advance(send: Send): void {
    const { model, beam } = this;
    const timed = send.captured && !send.reordered;
    if (timed) this.spacing.observe(send.time);
    const leader = beam.paths[0];
    this.nextBeam.width = leader.channel.informative && leader.phase === OPEN && send.isNew ? NARROW : WIDE;
    for (const path of beam.paths) this.extend(path, send, timed, path.habit, 0);
    if (send.index % CHANGE_INTERVAL === CHANGE_INTERVAL - 1) {
      for (const habit of model.habits) {
        if (habit !== leader.habit && !habit.tahoe) this.extend(leader, send, timed, habit, CHANGE_OTHERWISE);
      }
    }
    const fits = this.nextBeam.paths.length > 0 && this.nextBeam.paths[0].cost - leader.cost < HOPELESS;
    this.hopeless = fits ? 0 : this.hopeless + 1;
    const blind = !this.trace.fromStart && this.trace.acks.at(leader.ack).una === 0;
    if (blind || this.nextBeam.paths.length === 0 || this.hopeless >= HOPELESS_IN_A_ROW) {
      this.restart(leader, send);
      if (!blind) this.restarts++;
    }

    for (const path of this.nextBeam.paths) this.confirm(path, send, timed);
    if (model.dry) this.excused += this.nextBeam.paths[0].cost - leader.cost;
    beam.clear();
    this.beam = this.nextBeam;
    this.nextBeam = beam;
    send.leadingTime = this.beam.paths[0].sentAt;
    model.sends = send.index + 1;
    if (send.isNew) {
      model.pieces = send.piece + 1;
      model.dry = send.short;
    }
  }

  /** When no path obeys the rules, the search starts again from the channel alone, with the window that it implies. */
  private restart(leader: Survivor, send: Send): void {
    this.hopeless = 0;
    this.nextBeam.clear();
    const { walker, model } = this;
    walker.copy(leader);
    const wait = this.walkToTime(walker, send, walker.channel.mean);
    const ack = this.trace.acks.at(walker.ack);
    walker.window.cwnd = Math.max(1, model.flight(walker, send, ack) + 1);
    walker.window.ssthresh = walker.window.cwnd;
    walker.window.epoch = Number.NaN;
    for (const habit of model.habits) this.offer(walker, habit, leader.cost, send, ack, wait, false);
  }

  /** Offers every way in which `from` could have come to send `send`. */
  private extend(from: Survivor, send: Send, timed: boolean, habit: Habit, extra: number): void {
    const { walker, model, spacing, nextBeam } = this;
    const { acks } = this.trace;
    let cost = from.cost + extra;
    let waits = 0;
    let slack = false;
    // The best that timing can add to a path.
    const bonus = timed ? from.channel.bestCost(spacing) : 0;
    if (cost + bonus >= nextBeam.cutoff) return;
    walker.copy(from);
    walker.habit = habit;
    for (let scanned = 0; !send.byTimer && scanned < LONGEST_SCAN; scanned++) {
      const ack = acks.at(walker.ack);
      const room = model.room(walker, send, ack);
      const isLast = !this.canPrecede(walker.ack + 1, send, timed);
      if (room > -3 || isLast || scanned === 0) {
        let total = cost + model.costOfSending(walker, send, ack, room);
        if (timed && total + bonus < nextBeam.cutoff) {
          total +=
            scanned === 0 && send.index > 0
              ? walker.channel.costOfFollower(spacing)
              : walker.channel.costOfAnswer(send.time - ack.time, ack.time - from.sentAt, spacing);
        }
        if (timed && model.dry) total += walker.channel.costOfThinking(send.time - Math.max(ack.time, from.sentAt));
        const follows = scanned === 0 && !from.triggered && send.index > 0;
        this.offerWithHabits(walker, total, send, ack, follows ? from.sentAt - ack.time : RELEASED, slack);
      }
      if (room >= 1) {
        const waiting = model.costOfWaiting(walker, send, ack, room, waits);
        cost += waiting;
        slack ||= waiting > 0.3;
        if (waiting > 0.3 && ++waits > LONGEST_WAIT) break;
      }
      if (isLast || cost + bonus >= nextBeam.cutoff) break;
      this.read(walker);
    }

    const paused = spacing.burstOdds < 1 || spacing.silence || send.index < 4;
    if (!(timed ? paused || !send.isNew || model.dry : send.byTimer)) return;
    const unpaired = from.cost + extra;
    if (send.isNew && !model.dry && !spacing.silence && spacing.gap < 4 * spacing.meanGap) return;
    walker.copy(from);
    walker.habit = habit;
    const wait = this.walkToTime(walker, send, walker.channel.mean);
    const ack = acks.at(walker.ack);
    this.offerWithHabits(walker, unpaired + model.costOfUntriggered(walker, send, ack, wait), send, ack, wait, false);
  }

  /** Reads the ACKs that had reached the sender if the send took `delay` to show, and returns how long it then waited. */
  private walkToTime(path: Survivor, send: Send, delay: number): number {
    const { acks } = this.trace;
    const sentAt = Math.max(path.sentAt, send.time - delay);
    while (this.canPrecede(path.ack + 1, send, false) && acks.at(path.ack + 1).time <= sentAt) this.read(path);
    return Math.max(0, sentAt - acks.at(path.ack).time);
  }

  private canPrecede(ackIndex: number, send: Send, timed: boolean): boolean {
    const { acks } = this.trace;
    if (ackIndex >= acks.end || (send.isNew && send.deliveredBy === ackIndex)) return false;
    const ack = acks.at(ackIndex);
    // Nobody resends what they know has arrived.
    if (send.captured && !send.isNew && ack.cumulative >= send.end) return false;
    // The handshake may have met a longer queue than this segment did.
    return timed ? ack.time + this.upstream / 8 <= send.time : ack.frame < send.frame;
  }

  private read(path: Survivor): void {
    const ack = this.trace.acks.at(path.ack + 1);
    // A path's own past is not at hand, so round trips come from the path that led at the time.
    const rtt = ack.newest?.timed ? ack.time - (ack.newest.leadingTime ?? ack.time) : 0;
    this.model.onAck(path, ack, rtt);
  }

  /** A loss is where habits part, so there a path may also take up each of the others. */
  private offerWithHabits(state: Survivor, cost: number, send: Send, ack: Ack, wait: number, slack: boolean): void {
    if (cost >= this.nextBeam.cutoff) return;
    this.offer(state, state.habit, cost, send, ack, wait, slack);
    if (!this.model.startsRecovery(state, send, ack)) return;
    for (const habit of this.model.habits) {
      if (habit !== state.habit) this.offer(state, habit, cost + CHANGE_AT_LOSS, send, ack, wait, slack);
    }
  }

  private offer(state: Survivor, habit: Habit, cost: number, send: Send, ack: Ack, wait: number, slack: boolean): void {
    if (cost >= this.nextBeam.cutoff) return;
    const path = Beam.blank(habit);
    path.copy(state);
    path.habit = habit;
    path.cost = cost;
    path.wait = wait;
    this.model.onSend(path, send, ack, wait, slack);
    this.nextBeam.add(path);
  }

  /** Most paths that are offered do not survive the send, so what does not affect that is left until now. */
  private confirm(path: Survivor, send: Send, timed: boolean): void {
    const { wait, channel } = path;
    const ack = this.trace.acks.at(path.ack);
    path.choice = { send: send.index, ack: ack.index, wait, timed: channel.informative, before: path.choice };
    if (wait < 0 && timed && (path.burst === 1 || send.index === 0)) {
      channel.learn(send.time - ack.time, ack.time - path.sentAt, this.spacing);
    }
    path.sentAt = ack.time + Math.max(wait, 0);
    path.triggered = wait < 0;
  }
}
