import { Column } from "../annotation/annotation.js";
import type { AnnotationStore } from "../annotation/store.js";
import type { Segment } from "../decode/segment.js";
import type { Trace } from "../flow/trace.js";
import { Annotator } from "./annotator.js";
import { END, type Horizon, ripeFrame } from "./horizon.js";
import { Sender } from "./sender.js";

/** A direction that has carried data. Its `Sender` is made late, when the most is known about the capture. */
export class Direction {
  readonly trace: Trace;
  readonly annotator: Annotator | undefined;
  private readonly store: AnnotationStore | undefined;
  private sender: Sender | undefined = undefined;

  constructor(trace: Trace, store: AnnotationStore | undefined) {
    this.trace = trace;
    this.store = store;
    this.annotator = store && new Annotator(trace, store);
  }

  /** One that has sent only probes has nothing to infer. */
  get hasSends(): boolean {
    return this.trace.sends.end > 0;
  }

  /** Whether anything is still waiting to be settled. */
  get busy(): boolean {
    return this.sender ? this.sender.busy : this.hasSends || this.annotator?.waiting === true;
  }

  /** The last frame that later ones are unlikely to tell more about. */
  get ripeFrame(): number {
    return ripeFrame(this.trace, this.sender?.view.rtt.value ?? 0);
  }

  /** Takes a frame from the sender. Returns whether it was one of the sender's segments, and no mere probe. */
  add(segment: Segment, frame: number, time: number, row: number, hasData: boolean): boolean {
    const { trace, store } = this;
    const probe = trace.probeKind(segment);
    if (probe || !hasData) {
      if (probe) store?.setEvent(row, probe);
      trace.addBare(segment);
      return false;
    }
    const { reordered } = trace.log;
    store?.set(row, Column.Offset, trace.offset(segment));
    trace.addData(segment, frame, time, row);
    if (trace.log.reordered > reordered) store?.setEvent(row, "reordered");
    return true;
  }

  settle(horizon: Horizon): void {
    if (!this.hasSends) this.annotator?.catchUp(horizon.settled);
    else if (this.trace.firstFrame <= horizon.settled) this.begin().settle(horizon);
  }

  /** Settles everything. It must have sends. */
  finish(): Sender {
    this.settle(END);
    return this.begin();
  }

  private begin(): Sender {
    this.sender ??= new Sender(this.trace, this.annotator);
    return this.sender;
  }
}
