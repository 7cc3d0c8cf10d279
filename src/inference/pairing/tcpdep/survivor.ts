import { OPEN, type Phase } from "../../view/step.js";
import { type Law, LawWindow } from "../../window/window.js";
import { Channel } from "./channel.js";

/** A way for a sender to run its window. */
export interface Habit {
  readonly law: Law;
  /** It answers a fast retransmit as it does a timeout. */
  readonly tahoe: boolean;
}

/** One path's choice for one send, linked to its choice for the send before. */
export interface Choice {
  readonly send: number;
  readonly ack: number;
  /** Seconds from that ACK to the send; negative if the ACK released it. */
  readonly wait: number;
  /** Whether timing backs the choice, and not the rules alone. */
  readonly timed: boolean;
  before: Choice | undefined;
}

/** The end of one path through the trellis: a state of the sender, the path's own channel, and its cost (§3.3). */
export class Survivor {
  cost: number = 0;
  choice: Choice | undefined = undefined;
  readonly window: LawWindow = new LawWindow();
  readonly channel: Channel = new Channel();
  habit: Habit;
  /** The newest ACK seen, and the segments sent since. */
  ack: number = 0;
  burst: number = 0;
  /** When the last segment was sent, on the ACKs' clock, and whether an ACK released it. */
  sentAt: number = 0;
  triggered: boolean = true;
  /** The `wait` of its choice for the send in hand, which is only written down if the path survives. */
  wait: number = Number.NaN;
  /** Its `state` as it joined a beam. */
  key: number = 0;
  /** Bursts in a row that left part of the window unused. */
  slackBursts: number = 0;

  phase: Phase = OPEN;
  /** Of the current recovery: the pieces whose ACK ends it, its first send, the window before, and what it delivered. */
  recover: number = 0;
  firstSend: number = 0;
  priorWindow: number = 0;
  delivered: number = 0;
  /** The sender may have found the last cut needless. */
  undoable: boolean = false;

  constructor(habit: Habit) {
    this.habit = habit;
  }

  copy(from: Survivor): void {
    this.cost = from.cost;
    this.choice = from.choice;
    this.window.copy(from.window);
    this.channel.copy(from.channel);
    this.habit = from.habit;
    this.ack = from.ack;
    this.burst = from.burst;
    this.sentAt = from.sentAt;
    this.triggered = from.triggered;
    this.slackBursts = from.slackBursts;
    this.phase = from.phase;
    this.recover = from.recover;
    this.firstSend = from.firstSend;
    this.priorWindow = from.priorWindow;
    this.delivered = from.delivered;
    this.undoable = from.undoable;
  }

  /** Paths with the same ACK, habit and state have the same future, so only the cheaper need be kept. */
  get state(): number {
    const { cwnd, ssthresh } = this.window;
    return (cwnd << 3) | (cwnd < ssthresh ? 4 : 0) | this.phase;
  }
}
