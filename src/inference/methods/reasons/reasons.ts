import type { Limit, State } from "../../../annotation/annotation.js";
import { NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Estimate } from "../../evidence/estimate.js";
import { PROBE, TIMEOUT } from "../../machine/recovery.js";
import type { Step } from "../../view/step.js";
import type { Dialogue } from "./dialogue.js";
import type { Lap } from "./lap.js";
import { type Entry, type Ground, Ledger } from "./ledger.js";
import type { Life } from "./life.js";
import { Pace } from "./pace.js";
import { DELAYED_ACK, followsDelayedAck, pauseGround, vanishes } from "./silence.js";
import { Survey } from "./survey.js";

/** With data in flight, a silence of so many round trips and of the longest usual delayed ACK is a stall. */
const STALL_ROUNDS = 3;
const STALL_SECONDS = 0.25;
/** A policer's bucket fills while the timer runs, so a wait of up to these seconds is part of its toll. */
const POLICED_WAIT = 2;

/**
 * Accounts for every second of a connection, as one of its senders lived it. With data in flight, `Pace` says what the
 * time goes on. A silence is judged by what ends it: a timer, an open window, a reply or a write.
 */
export class Reasons {
  readonly ledger: Ledger;
  readonly survey: Survey;
  readonly dialogue: Dialogue;
  /** Places in the vocabulary of reasons: of the time that led up to the latest step, and of the time after it. */
  ended: number = -1;
  ongoing: number = -1;
  /** The end of a write is waiting in the bottleneck's queue. */
  draining: boolean = false;

  private readonly trace: Trace;
  private readonly life: Life;
  private readonly pace: Pace;
  private readonly viewKnown: boolean;
  /** The steps at the front of the view that the survey has read. */
  private surveyed: number = 0;
  /** What the time goes on while data is in flight, and what that was judged from. */
  private flying: Entry;
  private lap: Lap | undefined = undefined;
  private limit: Limit = "network";
  private state: State | undefined = undefined;
  /** As of the step before. */
  private outstanding: number = 0;
  private shut: boolean = false;
  private edge: number = 0;
  private lastSend: Step | undefined = undefined;
  private rtt: number = 0;

  constructor(trace: Trace, dialogue: Dialogue, viewKnown: boolean) {
    this.trace = trace;
    this.life = dialogue.life;
    this.dialogue = dialogue;
    this.viewKnown = viewKnown && trace.peer.acknowledges;
    this.survey = new Survey(trace);
    this.pace = new Pace(trace, this.survey);
    this.ledger = new Ledger(this.life.start);
    this.flying = this.ledger.entry("unseen");
    this.rtt = trace.roundTrip;
  }

  /** Takes the view before its first `count` steps are added and taken away. */
  look(steps: readonly Step[], count: number): void {
    const { life } = this;
    if (!this.lap) this.ledger.wait("handshake", Math.min(life.connected, steps[0].time), life.firstFrame);
    this.survey.read(steps, this.surveyed);
    this.surveyed = steps.length - count;
  }

  add(step: Step, estimate: Estimate): void {
    const { send, ack } = step;
    const time = Math.min(step.time, this.life.end);
    let ended: Entry | undefined;
    if (this.outstanding > 0) ended = this.fly(step, time);
    else if (this.shut) ended = this.ledger.wait("slow_reader", time, step.frame);
    else if (send) ended = this.resume(step, send, Math.max(time, this.latestStart(send)));

    if (step.round !== this.lap?.round || estimate.limit !== this.limit || estimate.state !== this.state)
      this.judge(step, estimate);
    this.outstanding = step.outstanding;
    this.shut = ack.window === 0 || (step.receiveWindow === 0 && 2 * ack.window < this.survey.widestWindow);
    this.edge = ack.cumulative;
    if (step.outstanding > 0) this.ongoing = this.flying.place;
    else this.ongoing = this.ledger.entry(this.shut ? "slow_reader" : "idle").place;
    // The segments of an offloaded frame share its reason.
    if (ended || !send || send.frame !== this.lastSend?.frame) this.ended = ended ? ended.place : this.ongoing;
    if (send) this.lastSend = step;
    else if (step.rtt > 0) this.rtt = step.rtt;
  }

  /** Books what is left of the connection's life. */
  finish(): void {
    const { ledger, life, trace } = this;
    const { end, lastFrame } = life;
    if (!trace.peer.acknowledges) ledger.wait("unseen", end, lastFrame);
    else if (this.outstanding > 0 && this.isStall(end - ledger.now)) ledger.wait(this.stalled("stall"), end, lastFrame);
    else if (this.outstanding > 0) ledger.book(this.flying, end, lastFrame);
    else ledger.wait(this.shut && !trace.own.finished ? "slow_reader" : "idle", end, lastFrame);
  }

  private judge(step: Step, estimate: Estimate): void {
    const lap = this.survey.lapOf(step);
    const ground = this.viewKnown && !this.trace.sparse ? this.pace.judge(lap, step, estimate) : "unseen";
    const entry = ground === this.flying.ground ? this.flying : this.ledger.entry(ground);
    if (lap !== this.lap || entry !== this.flying) entry.addLap(lap);
    this.flying = entry;
    this.draining = ground === "queue" && lap.round?.dry === true && lap.next?.prompt !== true;
    this.lap = lap;
    this.limit = estimate.limit;
    this.state = estimate.state;
  }

  /** Books the time up to a step, through which data was in flight. */
  private fly(step: Step, time: number): Entry | undefined {
    const { ledger } = this;
    const seconds = time - ledger.now;
    if (step.signals & (TIMEOUT | PROBE)) {
      const policed = seconds < POLICED_WAIT && time >= (this.survey.policer?.since ?? Number.NaN);
      return ledger.wait(policed ? "policer" : this.stalled("timer"), time, step.frame);
    }
    if (seconds >= DELAYED_ACK && this.trace.peer.acknowledges) {
      if (this.awaitsReceiver(step)) {
        ledger.book(this.flying, Math.min(time, (this.lastSend?.time ?? time) + this.rtt), step.frame);
        return this.flying;
      }
      if (this.isStall(seconds) && !(seconds < STALL_ROUNDS * step.rtt && this.flying.ground === "queue"))
        return ledger.wait(this.stalled("stall"), time, step.frame);
    }
    ledger.book(this.flying, time, step.frame);
    return step.send ? undefined : this.flying;
  }

  /** Whether the step is the ACK of the last segment, which may have waited for a timer or for a reply to ride on. */
  private awaitsReceiver({ send, ack, outstanding }: Step): boolean {
    const alone = ack.delivered === 1 || ack.row === NONE || this.lastSend?.send?.short === true;
    return !send && outstanding === 0 && alone && this.flying.ground !== "queue" && !this.lastSend?.cause;
  }

  private isStall(seconds: number): boolean {
    return seconds > STALL_SECONDS + STALL_ROUNDS * this.rtt;
  }

  /** Why nothing moves, though data is unacknowledged. */
  private stalled(otherwise: Ground): Ground {
    if (this.shut) return "slow_reader";
    if (!this.trace.peer.acknowledges || this.trace.sparse) return "unseen";
    const piece = this.trace.pieces.holding(this.edge);
    return piece && vanishes(piece, this.survey.largestDelivered) ? "black_hole" : otherwise;
  }

  /** With nothing in flight there is no queue to explain a late arrival, whichever ACK the send was paired with. */
  private latestStart({ captured, time }: Send): number {
    const { upstream, roundTrip } = this.trace;
    const start = time - (upstream || 0);
    return captured && this.viewKnown && this.isStall(start - this.ledger.now - roundTrip)
      ? start
      : Number.NEGATIVE_INFINITY;
  }

  /** Books the time up to a send, through which nothing was in flight. */
  private resume(step: Step, send: Send, time: number): Entry | undefined {
    const { ledger, trace, dialogue } = this;
    const turn = dialogue.at(send.frame);
    if (!trace.peer.acknowledges) return ledger.wait("unseen", time, send.frame);
    const previous = this.lastSend?.send;
    if (!turn && previous && followsDelayedAck(trace, step, send, previous)) {
      // RFC 896: a short segment waits while another is unacknowledged.
      if (send.short && previous.end - previous.start !== this.lap?.peak) return ledger.wait("nagle", time, send.frame);
      if (send.short && this.flying.ground === "little") return ledger.wait("nagle", time, send.frame);
    }
    if (!turn && previous && this.survey.lapOf(step).prompt) {
      ledger.book(this.flying, time, send.frame);
      return undefined;
    }
    if (turn) ledger.wait("idle", Math.min(turn.time, time), turn.frame);
    return ledger.wait(pauseGround(trace, dialogue, turn, send, time - ledger.now), time, send.frame);
  }
}
