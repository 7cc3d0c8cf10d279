import { type Ack, resentSince, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Stack } from "../../machine/stacks.js";
import type { Timer } from "../../machine/timer.js";
import type { Step } from "../../view/step.js";

/** Entries kept in the list of potential fast retransmits. */
const POTENTIAL_KEPT = 16;
/** The capture's times may be out by this share of a timer. */
export const TIMER_TOLERANCE = 0.9;
/** The shortest timer in use, that of Windows's data-center template, and round trips that outlast any wait for an ACK. */
const SHORTEST_TIMER = 0.02;
const SILENT_ROUNDS = 3;
/** The most ACKs that are searched beyond the sender's view, which bounds the cost of a retransmission. */
const LOOKAHEAD = 1024;

/** What is known about one retransmission. */
export interface Signs {
  /** Its bytes are known; an unseen one is taken to be for the left edge. */
  readonly known: boolean;
  readonly atEdge: boolean;
  /** §III.D: it is on the list of potential fast retransmits, and has been for so many seconds. */
  readonly listed: boolean;
  readonly listedFor: number;
  /** It was already resent in this episode, if only by a copy that was lost before the capture point. */
  readonly again: boolean;
  /** Something sent after its last copy has arrived (RFC 8985 §6.2). */
  readonly overtaken: boolean;
  /** The sender sent new data in its place, when the ACKs had shown the loss of its first copy; or of its last. */
  readonly passedOver: boolean;
  readonly neglected: boolean;
  /** §III.E: seconds since new SACK information came, or infinite if new data has been sent since. */
  readonly sinceSack: number;
  /** Seconds since the last ACK. */
  readonly wait: number;
  /** The timer has run for a round trip, which is the least that any timer takes. */
  readonly timerCouldFire: boolean;
  /** This stack's least timeout has passed, or the ACKs have long been silent: a timer is as good a guess as an ACK. */
  readonly timerIsDue: boolean;
  /** No ACK released it. */
  readonly byTimer: boolean;
  /** Other data follows too soon for the window of one segment that a timeout leaves (RFC 5681 §3.1). */
  readonly carriesOn: boolean;
}

/** Remembers what the ACKs and sends before a retransmission say about it. */
export class SignReader {
  private readonly trace: Trace;
  private readonly stack: Stack;
  private readonly rtt: Timer;
  /** §III.D: sequence numbers that drew enough duplicate ACKs. */
  private readonly potential: number[] = [];
  private listedAt: number = REAL_ZERO;
  /** The first send of the current episode of recovery. */
  private episodeStart: number = 0;
  /** When the retransmission timer was last set (RFC 6298 §5). */
  private timerStart: number = REAL_ZERO;
  private sackTime: number = Number.NEGATIVE_INFINITY;
  /** New segments sent since the ACKs showed that the left edge was lost, and since they showed it of its last copy. */
  private passedOver: number = 0;
  private neglected: number = 0;

  constructor(trace: Trace, stack: Stack, rtt: Timer) {
    this.trace = trace;
    this.stack = stack;
    this.rtt = rtt;
  }

  onNewData({ time, outstanding, ack }: Step, send: Send): void {
    if (outstanding === 1) this.timerStart = time;
    this.sackTime = Number.NEGATIVE_INFINITY;
    const { duplicateThreshold } = this.stack;
    if (Math.max(ack.sacked, ack.duplicates) <= duplicateThreshold || ack.reordering) return;
    this.passedOver++;
    if (this.lastCopyOfEdge(ack, send.index) + duplicateThreshold < ack.drained) this.neglected++;
  }

  onResend(step: Step, send: Send, beginsEpisode: boolean): void {
    if (beginsEpisode) this.episodeStart = send.index;
    if (send.start > step.ack.cumulative) return;
    this.timerStart = step.time;
    this.neglected = 0;
  }

  onAck(ack: Ack): void {
    if (ack.advanced > 0) {
      this.timerStart = ack.time;
      this.passedOver = 0;
      this.neglected = 0;
    }
    if (ack.sacked > 0 && ack.delivered > 0) this.sackTime = ack.time;
    if (!ack.isDuplicate || ack.duplicates !== this.stack.duplicateThreshold) return;
    this.listedAt = ack.time;
    if (this.potential.push(ack.cumulative) > POTENTIAL_KEPT) this.potential.shift();
  }

  read(step: Step, send: Send): Signs {
    const { ack, time } = step;
    const known = send.captured || send.original !== undefined;
    const atEdge = !known || send.start <= ack.cumulative;
    const running = (time - this.timerStart - this.trace.tick) / TIMER_TOLERANCE;
    const roundTrip = Number.isFinite(this.rtt.least) ? this.rtt.least : 0;
    const timerCouldFire = running > roundTrip;
    const silent = time - ack.time > Math.max(TIMER_TOLERANCE * SHORTEST_TIMER, SILENT_ROUNDS * this.rtt.smoothed);
    // One new segment may have been on its way out as the ACK came.
    const passedOver = this.passedOver > 1;
    const again = resentSince(send, this.episodeStart) || (atEdge && passedOver && this.trace.usesSack);
    return {
      known,
      atEdge,
      listed: this.takePotential(known ? send.start : ack.cumulative),
      listedFor: time - this.listedAt,
      again,
      overtaken: ack.sacked > 0 && (send.previous?.index ?? -1) < ack.drained,
      passedOver,
      neglected: atEdge && this.neglected > 1 && !(step.triggered && send.previous?.isNew),
      sinceSack: time - this.sackTime,
      wait: time - ack.time,
      timerCouldFire,
      timerIsDue: timerCouldFire && (running > this.stack.leastTimer || silent),
      byTimer: send.byTimer || (known && atEdge && (timerCouldFire || again) && !step.triggered),
      carriesOn: this.carriesOn(send, roundTrip),
    };
  }

  /**
   * §III.D keeps its list in the order of the capture. So the ACKs count that had passed the capture point, even if the
   * view, misled by a model or by a stale timestamp echo, has the sender see them later.
   */
  shownLater({ ack }: Step, send: Send): boolean {
    const { acks, usesSack } = this.trace;
    for (let k = ack.index + 1; k < Math.min(acks.end, ack.index + LOOKAHEAD); k++) {
      const later = acks.at(k);
      if (later.time >= send.time || later.cumulative > send.start) break;
      const overtaken = later.sacked > 0 && (send.previous?.index ?? 0) < later.drained;
      const listed = later.cumulative === send.start && later.duplicates >= this.stack.duplicateThreshold;
      if (usesSack ? overtaken : listed) return true;
    }
    return false;
  }

  private carriesOn(send: Send, roundTrip: number): boolean {
    const { sends } = this.trace;
    if (!send.captured || send.index + 1 >= sends.end) return false;
    const next = sends.at(send.index + 1);
    return next.frame > send.frame && next.start >= send.end && next.time - send.time < roundTrip / 2;
  }

  /** The index of the last send before `index` that held the left edge. */
  private lastCopyOfEdge({ una }: Ack, index: number): number {
    const { pieces } = this.trace;
    if (una < pieces.start || una >= pieces.end) return index;
    let copy = pieces.at(una).resend;
    while (copy && copy.index > index) copy = copy.previous;
    return (copy ?? pieces.at(una)).index;
  }

  private takePotential(seq: number): boolean {
    const index = this.potential.indexOf(seq);
    if (index >= 0) this.potential.splice(0, index + 1);
    return index >= 0;
  }
}
