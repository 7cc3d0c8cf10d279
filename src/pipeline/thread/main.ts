/** The thread behind `ThreadedWriter`: it reads the capture a second time, and writes it with the annotations that come. */
import { on } from "node:events";
import { readSync, writeFileSync } from "node:fs";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { Capture } from "../../capture/capture.js";
import { METADATA } from "../../capture/entry.js";
import { CHUNK_BYTES } from "../../capture/input.js";
import { InputError } from "../../errors.js";
import { BufferedOutput } from "../../output/buffered-output.js";
import { cannotWrite } from "../../output/failure.js";
import { PcapngWriter } from "../../output/pcapng-writer.js";
import { Batch, type Delivery, type Job } from "./batch.js";

// Reads and writes are synchronous, so that none is under way once the thread has been stopped.
async function* chunksOf(fd: number): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  for (let position = 0; ; ) {
    const length = readSync(fd, buffer, 0, buffer.length, position);
    if (length === 0) return;
    position += length;
    yield buffer.subarray(0, length);
  }
}

/** Copies a capture a batch of frames at a time. */
class Copier {
  readonly writer: PcapngWriter;
  private readonly capture: Capture;
  private readonly output: BufferedOutput;
  private frame: number = 0;

  constructor(capture: Capture, job: Job) {
    const write = async (bytes: Uint8Array): Promise<void> => {
      try {
        writeFileSync(job.output, bytes);
      } catch (error) {
        throw cannotWrite(job.outputName, error);
      }
    };
    this.capture = capture;
    this.output = new BufferedOutput({ watched: false, write });
    this.writer = new PcapngWriter(this.output, job.eventsOnly);
  }

  async copy({ memory, frames, remarks, last }: Delivery): Promise<void> {
    const batch = new Batch(memory);
    let done = 0;
    for (const [after, remark] of remarks) {
      if (after > done) await this.copyFrames(batch, done, after);
      done = after;
      this.writer.remark(remark);
    }
    await this.copyFrames(batch, done, frames);
    if (!last) return;
    while (this.copyMetadata() && (await this.capture.refill())) await this.output.finish();
    this.writer.end();
    await this.output.finish();
  }

  private async copyFrames(batch: Batch, start: number, end: number): Promise<void> {
    const { capture } = this;
    for (let done = this.copyBuffered(batch, start, end); done < end; done = this.copyBuffered(batch, done, end)) {
      await this.output.finish();
      if (!(await capture.refill())) throw new InputError(`cannot read ${capture.name}: it changed while it was read`);
    }
  }

  /** Copies the frames from `index` to `end` of a batch as far as they have been read, and returns where it stopped. */
  private copyBuffered(batch: Batch, index: number, end: number): number {
    while (index < end) {
      const entry = this.capture.next();
      if (entry === undefined) break;
      this.writer.hold(entry);
      if (entry.kind !== METADATA) this.writer.release(batch.get(index++), ++this.frame);
    }
    return index;
  }

  /** Copies the blocks after the last frame. Returns false at a further frame, which a growing file has by now. */
  private copyMetadata(): boolean {
    for (let entry = this.capture.next(); entry !== undefined; entry = this.capture.next()) {
      if (entry.kind !== METADATA) return false;
      this.writer.hold(entry);
    }
    return true;
  }
}

async function serve(job: Job, port: MessagePort): Promise<void> {
  // The first reading gives the warnings.
  const copier = new Copier(await Capture.open(chunksOf(job.input), (): void => {}, { name: job.inputName }), job);
  for await (const [delivery] of on(port, "message")) {
    await copier.copy(delivery);
    port.postMessage(copier.writer.written);
  }
}

/** An uncaught exception reaches the thread's owner as an `error` event. Node can be told to ignore a rejection. */
function fail(error: unknown): void {
  process.nextTick((): never => {
    throw error;
  });
}

if (parentPort) serve(workerData, parentPort).catch(fail);
