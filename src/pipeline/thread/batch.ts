/** What passes between the analysis and the thread that writes its output. */
import type { Annotation } from "../../annotation/annotation.js";
import { AnnotationStore, ROW_BYTES } from "../../annotation/store.js";
import type { Remark } from "../../output/remark-queue.js";

/** A power of two. */
export const BATCH_FRAMES = 4096;

/** What the thread starts with. The descriptors stay the caller's. */
export interface Job {
  input: number;
  inputName: string;
  output: number;
  outputName: string;
  eventsOnly: boolean;
}

/** The thread answers each with what it has `Written` so far. */
export interface Delivery {
  memory: SharedArrayBuffer;
  frames: number;
  /** Each came after so many frames of this batch. */
  remarks: [after: number, remark: Remark][];
  last: boolean;
}

/** The annotations of some frames in a row, in memory that both threads see. They do not name their flows. */
export class Batch {
  readonly memory: SharedArrayBuffer;
  private readonly rows: Float64Array;
  private readonly store: AnnotationStore;
  /** For each frame, whether it has an annotation. */
  private readonly present: Uint8Array;

  constructor(memory: SharedArrayBuffer = new SharedArrayBuffer(BATCH_FRAMES * (ROW_BYTES + 1))) {
    this.memory = memory;
    this.rows = new Float64Array(memory);
    this.store = new AnnotationStore(BATCH_FRAMES, memory);
    this.present = new Uint8Array(memory, BATCH_FRAMES * ROW_BYTES);
  }

  set(index: number, annotation: Annotation | undefined): void {
    this.present[index] = annotation === undefined ? 0 : 1;
    annotation?.copyTo(this.rows, index);
  }

  get(index: number): Annotation | undefined {
    return this.present[index] === 1 ? this.store.at(index) : undefined;
  }
}
