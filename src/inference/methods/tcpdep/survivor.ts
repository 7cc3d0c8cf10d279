import type { Machine } from "../../machine/machine.js";
import { Channel } from "./channel.js";

/** One path's choice for one send, linked to its choice for the send before. */
export class Choice {
  readonly send: number;
  ack: number;
  /** Seconds from that ACK to the send; negative if the ACK released it. */
  readonly wait: number;
  /** Whether timing backs the choice, and not the rules alone. */
  readonly timed: boolean;
  /** The path's window, and by how much it had to be moved for this send. */
  readonly cwnd: number;
  readonly jump: number;
  readonly open: boolean;
  readonly opening: boolean;
  /** Whether PSH marks were there to be read. */
  readonly marked: boolean;
  /** With hindsight: by how much the flight is best taken to have been larger, and by how much it may have been. */
  shift: number = 0;
  doubt: number = 0;
  before: Choice | undefined;

  constructor(send: number, path: Survivor, marked: boolean) {
    this.marked = marked;
    const { machine } = path;
    this.send = send;
    this.ack = path.ack;
    this.wait = path.wait;
    this.timed = path.channel.informative && !machine.kind.paces;
    this.cwnd = machine.window.cwnd;
    this.jump = path.jump;
    this.open = machine.phase === 0;
    this.opening = machine.state === "slow_start";
    this.before = path.choice;
  }
}

/** The end of one path through the trellis: a state of the sender, the path's own channel, and its cost (§3.3). */
export class Survivor {
  cost: number = 0;
  choice: Choice | undefined = undefined;
  readonly machine: Machine;
  readonly channel: Channel = new Channel();
  /** The newest ACK seen, and the segments sent since. */
  ack: number = 0;
  burst: number = 0;
  /** When the last segment was sent, on the ACKs' clock, and whether an ACK released it. */
  sentAt: number = 0;
  triggered: boolean = true;
  /** The first send of the current recovery. */
  firstSend: number = 0;
  /** The segments since a burst began or PSH was set, or 0 if that is not known; and the most in one offloaded frame. */
  run: number = 0;
  chunk: number = 2;
  /** Bytes: the most that it has had outstanding, and its send buffer if that has shown. */
  most: number = 0;
  buffer: number = Number.POSITIVE_INFINITY;
  /** How often it lets an ACK pass: with too little room for such a frame, and with more, as if the ACK never reached it. */
  defers: number = 0.5;
  skips: number = 0.05;

  /** Of its choice for the send in hand, which is only written down if the path survives. */
  wait: number = Number.NaN;
  jump: number = 0;
  /** Paths with the same ACK and key have much the same future, so only the cheaper need be kept. */
  key: number = 0;

  constructor(machine: Machine) {
    this.machine = machine;
  }

  copy(from: Survivor): void {
    this.machine.copy(from.machine);
    this.copyPlace(from);
  }

  /** Everything but the machine. */
  copyPlace(from: Survivor): void {
    this.cost = from.cost;
    this.choice = from.choice;
    this.channel.copy(from.channel);
    this.ack = from.ack;
    this.burst = from.burst;
    this.sentAt = from.sentAt;
    this.triggered = from.triggered;
    this.firstSend = from.firstSend;
    this.run = from.run;
    this.chunk = from.chunk;
    this.most = from.most;
    this.buffer = from.buffer;
    this.defers = from.defers;
    this.skips = from.skips;
    this.jump = from.jump;
  }

  seal(): void {
    const { window, phase } = this.machine;
    const opening = window.inSlowStart ? (window.stack.hystart === "none" ? 2 : 1) : 0;
    const recover = phase === 0 ? 0 : this.machine.recovery.recover & 1;
    this.key =
      (window.cwnd << 9) |
      (this.buffer < Number.POSITIVE_INFINITY ? 256 : 0) |
      (recover << 7) |
      (this.skips > 0.25 ? 64 : 0) |
      (Math.min(this.run, 3) << 4) |
      (opening << 2) |
      phase;
  }
}
