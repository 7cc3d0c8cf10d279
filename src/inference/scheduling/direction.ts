import { Column } from "../../annotation/annotation.js";
import type { AnnotationStore } from "../../annotation/store.js";
import type { Segment } from "../../decode/segment.js";
import type { Trace } from "../../flow/trace.js";
import type { Dialogue } from "../methods/reasons/dialogue.js";
import { Annotator } from "../results/annotator.js";
import { END, horizon, ripeFrame } from "./horizon.js";
import { Sender } from "./sender.js";

/** What is asked for, of every sender. */
export interface Work {
  /** Where annotations go, if any are made. */
  readonly store: AnnotationStore | undefined;
  /** Whether they get `Column.Offset`. */
  readonly plots: boolean;
  /** Whether the papers' results may be wanted. */
  readonly papers: boolean;
}

/** A direction that has carried data. Its `Sender` is made late, when the most is known about the capture. */
export class Direction {
  readonly trace: Trace;
  readonly dialogue: Dialogue;
  readonly annotator: Annotator | undefined;
  private readonly work: Work;
  private sender: Sender | undefined = undefined;

  constructor(trace: Trace, dialogue: Dialogue, work: Work) {
    this.dialogue = dialogue;
    this.trace = trace;
    this.work = work;
    this.annotator = work.store && new Annotator(trace, work.store);
  }

  /** One that has sent only probes has nothing to infer. */
  get hasSends(): boolean {
    return this.trace.sends.end > 0;
  }

  /** Whether anything is still waiting to be settled. */
  get busy(): boolean {
    return this.sender ? this.sender.busy : this.hasSends || this.annotator?.waiting === true;
  }

  /** Takes a frame from the sender. Returns whether it was one of the sender's segments, and no mere probe. */
  add(segment: Segment, frame: number, time: number, row: number, hasData: boolean): boolean {
    const { trace } = this;
    const { store, plots } = this.work;
    const probe = trace.probeKind(segment);
    if (probe || !hasData) {
      if (probe) store?.setEvent(row, probe);
      trace.addBare(segment, frame, time);
      return false;
    }
    const { reordered } = trace.log;
    if (plots) store?.set(row, Column.Offset, trace.offset(segment));
    this.dialogue.speak(frame, time, segment.length);
    trace.addData(segment, frame, time, row);
    if (trace.log.reordered > reordered) store?.setEvent(row, "reordered");
    return true;
  }

  /** Settles the frames up to `due` and any later ones that are ripe. Returns the last frame that needs nothing more. */
  settle(due: number, newest: number, now: number): number {
    if (!this.busy) return newest;
    const { trace } = this;
    const frame = Math.max(due, ripeFrame(trace, this.sender?.view.rtt.smoothed ?? 0));
    if (!this.hasSends) this.annotator?.catchUp(frame);
    else if (trace.firstFrame <= frame) this.begin(false, this.work.papers).settle(horizon(frame, newest, now));
    if (!this.busy) return newest;
    // An ACK that is still on its way to the sender may yet get an event.
    const unread = (this.sender?.view.ack.index ?? 0) + 1;
    return unread < trace.acks.end ? Math.min(frame, Math.max(due, trace.acks.at(unread).frame - 1)) : frame;
  }

  /** Settles everything. It must have sends. `papers` says whether their results are wanted after all. */
  finish(papers: boolean): Sender {
    const sender = this.begin(true, papers);
    sender.settle(END);
    return sender;
  }

  private begin(ended: boolean, papers: boolean): Sender {
    this.sender ??= new Sender(this.trace, this.dialogue, this.annotator, ended, papers);
    return this.sender;
  }
}
