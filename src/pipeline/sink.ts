import type { Annotation } from "../annotation/annotation.js";
import type { Entry } from "../capture/entry.js";
import type { Remark } from "../output/remark-queue.js";

/** Where the frames of a pass go. */
export interface Sink {
  /** Someone watches the output as it comes, so frames of a live capture should not wait long for their verdict. */
  readonly watched?: boolean;
  /** The output numbers its frames from 1, whatever numbers they had in filtered JSON. */
  readonly renumbers?: boolean;
  /** It does not read the flows of an annotation. */
  readonly anonymous?: boolean;
  /** It reads `Column.Offset`. */
  readonly plots?: boolean;

  /** Every entry, as soon as it is read. */
  hold?(entry: Entry): void;

  /**
   * Every frame, in order, once its annotation is final.
   * @param annotation Absent if the frame is not TCP, or not of a chosen flow.
   * @param time Seconds since the first frame.
   */
  release(annotation: Annotation | undefined, frame: number, time: number): void;

  /** What there is to say of each sender and of the capture, before the frame that it is meant for is released. */
  remark?(remark: Remark): void;

  /** Awaited between chunks of input, so that a slow consumer holds the reading back. */
  flush?(): Promise<void>;
}
