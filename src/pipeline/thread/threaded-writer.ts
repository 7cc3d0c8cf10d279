import { on } from "node:events";
import { Worker } from "node:worker_threads";
import type { Annotation } from "../../annotation/annotation.js";
import { InputError, OutputError } from "../../errors.js";
import type { Written } from "../../output/pcapng-writer.js";
import type { Remark } from "../../output/remark-queue.js";
import { packageFile } from "../../version.js";
import type { Sink } from "../sink.js";
import { BATCH_FRAMES, Batch, type Delivery, type Job } from "./batch.js";

/** The delay line settles a quarter of its frames at once, and the thread works through them during the next quarter. */
const MAX_BATCHES_OUT = 20;
/** Where connections are many, remarks are handed on before they outlive the nursery. */
const BATCH_REMARKS = 1024;

/**
 * Has another thread write the pcapng. That thread reads the input file for itself, so only annotations pass between
 * the two, and no packet waits in memory for its verdict.
 */
export class ThreadedWriter implements Sink {
  readonly renumbers: boolean = true;
  readonly anonymous: boolean = true;
  private readonly worker: Worker;
  private readonly answers: AsyncIterator<Written[]>;
  /** Oldest first. */
  private readonly out: Batch[] = [];
  private readonly spare: Batch[] = [];
  private batch: Batch = new Batch();
  private frames: number = 0;
  private readonly remarks: Delivery["remarks"] = [];
  private written!: Written;

  constructor(job: Job) {
    this.worker = new Worker(packageFile("dist/writer.cjs"), {
      workerData: job,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    this.answers = on(this.worker, "message");
    // A failure reaches whoever awaits an answer. One that comes while the thread is being stopped is of no interest.
    this.worker.on("error", (): void => {});
  }

  release(annotation: Annotation | undefined): void {
    this.batch.set(this.frames++, annotation);
    if (this.frames === BATCH_FRAMES) this.deliver(false);
  }

  remark(remark: Remark): void {
    if (this.remarks.push([this.frames, remark]) === BATCH_REMARKS) this.deliver(false);
  }

  flush(): Promise<void> {
    return this.waitUntil(MAX_BATCHES_OUT);
  }

  /** Waits until everything is written. */
  async finish(): Promise<Written> {
    this.deliver(true);
    await this.waitUntil(0);
    return this.written;
  }

  /**
   * Once this resolves, the thread no longer touches either file. It is never left to end by itself, because Node would
   * then wait for its background compiles, with the risk that `collectBeforeExit` describes.
   */
  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private deliver(last: boolean): void {
    const remarks = this.remarks.splice(0);
    this.worker.postMessage({ memory: this.batch.memory, frames: this.frames, remarks, last } satisfies Delivery);
    this.out.push(this.batch);
    this.batch = this.spare.pop() ?? new Batch();
    this.frames = 0;
  }

  private async waitUntil(batchesOut: number): Promise<void> {
    while (this.out.length > batchesOut) {
      [this.written] = (await this.answers.next().catch(rethrow)).value;
      this.spare.push(...this.out.splice(0, 1));
    }
  }
}

/** An error loses its class on the way from another thread. */
function rethrow(error: Error): never {
  if (error.name === "InputError") throw new InputError(error.message, { cause: error });
  throw error.name === "OutputError" ? new OutputError(error.message, { cause: error }) : error;
}
