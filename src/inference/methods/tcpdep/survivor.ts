import { REAL_ZERO } from "../../../shapes.js";
import type { Machine } from "../../machine/machine.js";
import { ECN_REDUCTION, OPEN } from "../../machine/recovery.js";
import { Channel } from "./channel.js";
import { Habits } from "./habits.js";

/** A greater move, as a share of the window, is one event that the capture hides, and no sign of a lasting misfit. */
const LARGEST_MOVE = 0.2;

/** One path's choice for one send, linked to its choice for the send before. */
export class Choice {
  readonly send: number;
  readonly ack: number;
  /** Seconds from that ACK to the send; negative if the ACK released it. */
  readonly wait: number;
  /** Whether timing backs the choice, and whether PSH marks do. With neither, it rests on the rules alone. */
  readonly timed: boolean;
  readonly marked: boolean;
  /** The path's window, and by how much it had to be moved for this send. */
  readonly cwnd: number;
  readonly jump: number;
  /** It was outside any recovery; in slow start; repairing a loss. */
  readonly open: boolean;
  readonly opening: boolean;
  readonly repairing: boolean;
  /** By its own account, most of its round trip is spent in a queue. */
  readonly queued: boolean;
  /** With hindsight: by how much the flight is best taken to have been larger, and by how much it may have been. */
  shift: number = REAL_ZERO;
  doubt: number = REAL_ZERO;
  before: Choice | undefined;

  constructor(send: number, path: Survivor, timed: boolean, marked: boolean) {
    const { machine } = path;
    this.send = send;
    this.ack = path.ack;
    this.wait = path.wait;
    this.timed = timed;
    this.marked = marked;
    this.cwnd = machine.window.cwnd;
    this.jump = path.jump;
    this.open = machine.phase === OPEN;
    this.opening = machine.state === "slow_start";
    this.repairing = !this.open && machine.phase !== ECN_REDUCTION;
    this.queued = machine.timer.smoothed > 2 * machine.timer.least;
    this.before = path.choice;
  }
}

/** The end of one path through the trellis: a state of the sender, the path's own channel, and its cost (§3.3). */
export class Survivor {
  cost: number = REAL_ZERO;
  choice: Choice | undefined = undefined;
  readonly machine: Machine;
  readonly channel: Channel = new Channel();
  readonly habits: Habits = new Habits();
  /** The newest ACK seen, and the segments sent since. */
  ack: number = 0;
  burst: number = 0;
  /** When the last segment was sent, on the ACKs' clock, and whether an ACK released it. */
  sentAt: number = REAL_ZERO;
  triggered: boolean = true;
  /** The first send of the current recovery. */
  firstSend: number = 0;
  /** The segments since a burst began or PSH was set, or 0 if that is not known; and the most in one offloaded frame. */
  run: number = 0;
  chunk: number = REAL_ZERO + 2;
  /** Bytes: the most that it has had outstanding, and its send buffer if that has shown. */
  most: number = 0;
  buffer: number = Number.POSITIVE_INFINITY;
  /** Outside recovery, in windows: what it has sent, and by how much its window has had to be moved. */
  rounds: number = REAL_ZERO;
  moved: number = REAL_ZERO;

  /** Of its choice for the send in hand, which is only written down if the path survives. */
  wait: number = Number.NaN;
  jump: number = REAL_ZERO;
  /** Paths with the same ACK and key have much the same future, so only the cheaper need be kept. */
  key: number = 0;

  constructor(machine: Machine) {
    this.machine = machine;
  }

  copy(from: Survivor): void {
    this.cost = from.cost;
    this.choice = from.choice;
    this.machine.copy(from.machine);
    this.channel.copy(from.channel);
    this.habits.copy(from.habits);
    this.ack = from.ack;
    this.burst = from.burst;
    this.sentAt = from.sentAt;
    this.triggered = from.triggered;
    this.firstSend = from.firstSend;
    this.run = from.run;
    this.chunk = from.chunk;
    this.most = from.most;
    this.buffer = from.buffer;
    this.rounds = from.rounds;
    this.moved = from.moved;
    this.jump = from.jump;
  }

  noteFit(): void {
    const { phase, window } = this.machine;
    if (phase !== OPEN) return;
    this.rounds += 1 / window.cwnd;
    this.moved += Math.min(Math.abs(this.jump) / window.cwnd, LARGEST_MOVE);
  }

  /** Packs what tells its future from another's into `key`. */
  seal(): void {
    const { window, phase, recovery } = this.machine;
    let key = window.cwnd | 0;
    key = 2 * key + (this.buffer < Number.POSITIVE_INFINITY ? 1 : 0);
    key = 2 * key + (phase === OPEN ? 0 : recovery.recover & 1);
    key = 2 * key + (this.habits.thinned ? 1 : 0);
    key = 4 * key + Math.min(this.run, 3);
    key = 4 * key + (window.inSlowStart ? (window.stack.hystart === "none" ? 2 : 1) : 0);
    this.key = 4 * key + phase;
  }
}
