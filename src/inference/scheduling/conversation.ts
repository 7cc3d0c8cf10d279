import { Column, REASON_NAMES } from "../../annotation/annotation.js";
import { carriesAck, carriesData, SYN } from "../../decode/segment.js";
import type { Waiting } from "../../flow/backlog.js";
import { Endpoint } from "../../flow/endpoint.js";
import type { Faults } from "../../flow/faults.js";
import { Trace } from "../../flow/trace.js";
import { Dialogue } from "../methods/reasons/dialogue.js";
import { Life } from "../methods/reasons/life.js";
import { Direction, type Work } from "./direction.js";

/** A long connection is taken so many frames at a time. */
export const BLOCK = 1024;
/** A larger frame counts for several in a block, since offload makes it stand for as many segments. */
const BYTES_IN_FRAME = 1500;
const HANDSHAKE = REASON_NAMES.indexOf("handshake");

/** One end, and the data that it sends. */
class Party {
  readonly endpoint: Endpoint = new Endpoint();
  data: Direction | undefined = undefined;
}

/** The analysis of one connection. It hands each frame to both directions: as data to one, and as an ACK to the other. */
export class Conversation {
  readonly opener: Party = new Party();
  readonly answerer: Party = new Party();
  /** Of the latest frame. */
  time: number = Number.NEGATIVE_INFINITY;
  private frame: number = 0;
  /** The frames that the present block still has room for. */
  private room: number = BLOCK;
  private readonly life: Life = new Life();
  private readonly portOrder: number;
  private readonly faults: Faults;
  private readonly work: Work;

  /** `portOrder` is the opener's port less the answerer's. */
  constructor(faults: Faults, work: Work, portOrder: number) {
    this.portOrder = portOrder;
    this.faults = faults;
    this.work = work;
  }

  /** Whether anything is still waiting to be settled. */
  get busy(): boolean {
    return this.opener.data?.busy === true || this.answerer.data?.busy === true;
  }

  /** Whether all data so far has been acknowledged. */
  get delivered(): boolean {
    return this.opener.data?.trace.outstanding !== true && this.answerer.data?.trace.outstanding !== true;
  }

  beginBlock(frames: number): void {
    this.room = frames;
  }

  /** Once a block is full, what is ripe is settled, which bounds the memory. */
  add(waiting: Waiting): void {
    const { row } = waiting;
    if (this.room <= 0) {
      this.settle(0, this.frame, this.time);
      this.room = BLOCK;
    }
    this.room -= waiting.isCopy ? 0 : Math.ceil(waiting.segment.length / BYTES_IN_FRAME) || 1;
    this.frame = waiting.frame;
    this.time = waiting.time;
    const from = waiting.fromOpener ? this.opener : this.answerer;
    const to = waiting.fromOpener ? this.answerer : this.opener;
    if (this.life.add(waiting)) this.work.store?.set(row, Column.Reason, HANDSHAKE);
    if (waiting.isCopy) this.work.store?.setEvent(row, "duplicate");
    else if (this.follow(from, to, waiting)) return;
    (carriesData(waiting.segment) ? from : to).data?.annotator?.addBystander(waiting.frame, row);
  }

  /** See `Direction.settle`. */
  settle(due: number, newest: number, now: number): number {
    const opener = this.opener.data?.settle(due, newest, now) ?? newest;
    return Math.min(opener, this.answerer.data?.settle(due, newest, now) ?? newest);
  }

  /** Returns whether the frame was logged as data. */
  private follow(from: Party, to: Party, { segment, frame, time, row }: Waiting): boolean {
    const { endpoint } = from;
    const hasData = carriesData(segment);
    const greets = (segment.flags & SYN) !== 0 || !endpoint.established;
    if (greets && !endpoint.greet(segment, frame, time, to.endpoint)) return false;
    if (hasData && !from.data) {
      const portOrder = from === this.opener ? this.portOrder : -this.portOrder;
      const trace = new Trace(endpoint, to.endpoint, this.faults, segment, frame, time);
      from.data = new Direction(trace, new Dialogue(trace, this.life, to.data?.dialogue, portOrder), this.work);
    }
    const logged = from.data?.add(segment, frame, time, row, hasData) ?? false;
    if (to.data && carriesAck(segment)) {
      const ack = to.data.trace.addAck(segment, frame, time);
      if (ack && !hasData) ack.row = row;
      if (segment.sackCount > 0) to.data.dialogue.checkSack(segment);
    }
    endpoint.remember(segment, frame, time);
    return logged;
  }
}
