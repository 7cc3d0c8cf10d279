import type { Limit, State } from "../../../annotation/annotation.js";
import { NONE, type Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Estimate } from "../../evidence/estimate.js";
import { PROBE, TIMEOUT } from "../../machine/recovery.js";
import type { Step } from "../../view/step.js";
import type { Dialogue, Turn } from "./dialogue.js";
import type { Lap } from "./lap.js";
import { type Entry, GROUNDS, Ledger } from "./ledger.js";
import { Pace } from "./pace.js";
import { DELAYED_ACK, followsDelayedAck, pauseGround } from "./pauses.js";
import { Stalls } from "./stalls.js";
import { Survey } from "./survey.js";

/**
 * Accounts for every second of a connection, as one of its senders lived it. While data is being delivered, `Pace` says
 * what the time goes on. A silence is judged by what ends it: a timer, an open window, a reply or a write.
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
  private readonly pace: Pace;
  private readonly stalls: Stalls;
  /** The steps at the front of the view that the survey has read. */
  private surveyed: number = 0;
  /** What the time goes on while data is in flight, and what that was judged from. */
  private flying: Entry;
  private lap: Lap | undefined = undefined;
  private limit: Limit = "network";
  private state: State | undefined = undefined;
  /** As of the step before. */
  private outstanding: number = 0;
  private lastSend: Step | undefined = undefined;

  /** `viewKnown` is false if the capture does not show which ACKs the sender had seen. */
  constructor(trace: Trace, dialogue: Dialogue, viewKnown: boolean) {
    this.trace = trace;
    this.dialogue = dialogue;
    this.survey = new Survey(trace);
    this.pace = new Pace(trace, this.survey, viewKnown);
    this.ledger = new Ledger(dialogue.life.start);
    this.stalls = new Stalls(trace, this.survey, this.ledger);
    this.flying = this.ledger.entry("handshake");
  }

  /** Takes the view before its first `count` steps are added and taken away. */
  look(steps: readonly Step[], count: number): void {
    const { connected, firstFrame } = this.dialogue.life;
    if (!this.lap) this.ledger.wait("handshake", Math.min(connected, steps[0].time), firstFrame);
    this.survey.read(steps, this.surveyed);
    this.surveyed = steps.length - count;
  }

  add(step: Step, estimate: Estimate): void {
    const { send } = step;
    const { ledger, stalls } = this;
    const time = Math.min(step.time, this.dialogue.life.end);
    const turn = send && this.dialogue.at(send.frame);
    let ended: Entry | undefined;
    if (step.obscured) ended = ledger.wait("unseen", time, step.frame);
    else if (this.outstanding > 0) ended = this.fly(step, turn, time);
    else if (stalls.shut) ended = ledger.wait("slow_reader", time, step.frame);
    else if (send) ended = this.resume(step, send, turn, time);

    if (step.round !== this.lap?.round || estimate.limit !== this.limit || estimate.state !== this.state)
      this.judge(step, estimate);
    stalls.note(step, this.outstanding === 0);
    this.outstanding = step.outstanding;
    if (step.outstanding > 0) this.ongoing = this.flying.place;
    else this.ongoing = ledger.entry(stalls.shut ? "slow_reader" : "idle").place;
    // The segments of an offloaded frame share its reason.
    if (ended || !send || send.frame !== this.lastSend?.frame) this.ended = ended ? ended.place : this.ongoing;
    if (send && !send.needless) this.lastSend = step;
  }

  /** Books what is left of the connection's life. */
  finish(): void {
    const { ledger, stalls, trace } = this;
    const { end, lastFrame } = this.dialogue.life;
    if (!trace.peer.acknowledges) ledger.wait("unseen", end, lastFrame);
    else if (this.outstanding === 0)
      ledger.wait(stalls.shut && !trace.own.finished ? "slow_reader" : "idle", end, lastFrame);
    else if (stalls.lasts(end)) stalls.book(end, lastFrame, false);
    else ledger.book(this.flying, end, lastFrame);
  }

  private judge(step: Step, estimate: Estimate): void {
    const lap = this.survey.lapOf(step);
    const ground = this.pace.judge(lap, step, estimate);
    const entry = ground === this.flying.ground ? this.flying : this.ledger.entry(ground);
    if (lap !== this.lap || entry !== this.flying) entry.addLap(lap);
    this.flying = entry;
    this.draining = ground === "queue" && step.round.dry && lap.next?.prompt !== true;
    this.lap = lap;
    this.limit = estimate.limit;
    this.state = estimate.state;
  }

  /** Books the time up to a step, through which data was in flight. Returns the entry that the step's frame shows. */
  private fly(step: Step, turn: Turn | undefined, time: number): Entry | undefined {
    const { ledger, flying, stalls } = this;
    const { frame, send } = step;
    if (step.signals & (TIMEOUT | PROBE)) {
      // A timer that only ran ahead of the delayed ACK of a last segment held nothing up.
      const early = send?.needless && this.outstanding === 1 && !stalls.lasts(time);
      return early ? undefined : stalls.book(time, frame, true);
    }
    if (!send && step.outstanding === 0 && time - ledger.now >= DELAYED_ACK && this.mayHaveWaited(step)) {
      // The rest of the wait is judged by what comes after the ACK.
      const roundTrip = flying.ground === "little" ? this.survey.bottleneck.quickest : stalls.roundTrip;
      ledger.book(flying, Math.min(time, (this.lastSend?.time ?? time) + roundTrip), frame);
      return flying;
    }
    if (stalls.lasts(time) && !(flying.ground === "queue" && step.rtt > time - ledger.now && !stalls.fired))
      return stalls.book(time, frame, false);
    if (send && turn && flying.ground === "little" && this.dialogue.serves) {
      ledger.book(flying, Math.min(turn.time, time), turn.frame);
      return ledger.wait("response_time", time, frame);
    }
    ledger.book(flying, time, frame);
    return send ? undefined : flying;
  }

  /** Whether the receiver may have held back the ACK of the last segment, for its timer or for a reply to ride on. */
  private mayHaveWaited({ ack }: Step): boolean {
    const alone = ack.delivered === 1 || ack.row === NONE || this.lastSend?.send?.short === true;
    return alone && this.flying.ground !== "queue" && !this.lastSend?.cause && !this.stalls.fired;
  }

  /** The same for the time up to a send, through which nothing was in flight. */
  private resume(step: Step, send: Send, turn: Turn | undefined, time: number): Entry | undefined {
    const { ledger, trace, flying } = this;
    if (!trace.peer.acknowledges) return ledger.wait("unseen", time, send.frame);
    // No queue can have made it late, whichever ACK it was paired with.
    const start = send.time - trace.upstream;
    const until = send.captured && start - time > Math.max(trace.roundTrip, DELAYED_ACK) ? start : time;
    const previous = this.lastSend?.send;
    if (previous && !turn && until === time) {
      // RFC 896: a short segment waits while another is unacknowledged, unless it is the window that is short.
      const held = send.short && GROUNDS[flying.ground] !== "receive_window";
      if (held && followsDelayedAck(trace, step, send, previous)) return ledger.wait("nagle", time, send.frame);
      if (this.survey.lapOf(step).prompt) {
        ledger.book(flying, time, send.frame);
        return undefined;
      }
    }
    if (turn) ledger.wait("idle", Math.min(turn.time, until), turn.frame);
    return ledger.wait(pauseGround(trace, this.dialogue, turn, send, until - ledger.now), until, send.frame);
  }
}
