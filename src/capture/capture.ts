import type { Stats } from "node:fs";
import { errorCause, errorCode, InputError } from "../errors.js";
import type { Entry } from "./entry.js";
import type { Conversion } from "./foreign/conversion.js";
import { createReader, detectFormat, type Format, HEAD_BYTES, isGzip } from "./formats.js";
import { type Input, type OpenInput, openInput, sharedPath } from "./input.js";
import { Damage, type Reader, type Warn } from "./reader.js";

type Chunks = AsyncGenerator<Uint8Array>;

/** Takes the place of a reader that has failed. */
const SPENT: Reader = { hasFrames: true, push: (): void => {}, next: (): undefined => undefined, end: (): void => {} };

export interface CaptureOptions {
  /** What to call the input in a message. Default: its path. */
  name?: string;
  /** See `openInput`. */
  stop?: AbortSignal;
  /** Called while a whole stream is taken in before it can be read, with the count of its bytes so far. */
  onWait?(bytesRead: number): void;
}

/**
 * A capture of any format, being read. Take entries with `next` until it has none, then await `refill`: that way
 * there is a promise for each chunk and none for each packet.
 */
export class Capture {
  /** What to call the input in a message. */
  readonly name: string;
  format: Format | "foreign" = "pcap";
  /** Of the input as it is stored, before any decompression; of a foreign one, as it was converted. */
  bytesRead: number = 0;
  /** Why a pipe was not read to its end. Its earlier frames cannot be had again, so report this once they are safe. */
  failure: InputError | undefined;
  private readonly input: OpenInput;
  private chunks: Chunks;
  private conversion: Conversion | undefined;
  private reader!: Reader;
  /** The next chunk is read while this one is worked on. */
  private ahead!: Promise<IteratorResult<Uint8Array>>;
  private ended: boolean = false;
  private compressed: boolean = false;

  static async open(input: Input, warn: Warn, options: CaptureOptions = {}): Promise<Capture> {
    const { name = nameOf(input), stop } = options;
    let capture: Capture | undefined;
    try {
      capture = new Capture(name, await openInput(input, stop));
      await capture.start(input, warn, options);
      return capture;
    } catch (error) {
      capture?.close();
      throw named(error, name);
    }
  }

  private constructor(name: string, input: OpenInput) {
    this.name = name;
    this.input = input;
    this.chunks = this.counted(input.chunks);
  }

  /** See `OpenInput.origin`. */
  get origin(): Stats | undefined {
    return this.input.origin;
  }

  /** What `bytesRead` will come to, if that is known. */
  get totalBytes(): number | undefined {
    return this.conversion ? undefined : this.input.file?.size;
  }

  /** The file's descriptor, if reading it a second time would cost little. */
  get rereadable(): number | undefined {
    return this.compressed || this.format === "json" || this.conversion ? undefined : this.input.fd;
  }

  /** Whether the frames may come slowly, as those of a running capture do. */
  get streamed(): boolean {
    return this.input.streamed && !this.conversion;
  }

  /** Whether the input is gone once it has been read. */
  get piped(): boolean {
    return this.input.streamed && !this.origin;
  }

  next(): Entry | undefined {
    try {
      return this.reader.next();
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  /** Waits for more input, and makes earlier entries invalid. False when there will be no more entries. */
  async refill(): Promise<boolean> {
    if (this.ended) return false;
    try {
      const { done, value } = await this.ahead;
      if (done) {
        this.ended = true;
        this.reader.end();
      } else {
        this.reader.push(value);
        this.readAhead();
      }
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  close(): void {
    this.conversion?.close();
    this.input.close();
  }

  private async start(input: Input, warn: Warn, { onWait }: CaptureOptions): Promise<void> {
    let head = await this.peek();
    if (isGzip(head)) {
      const { gunzip } = await import("./gzip.js");
      this.compressed = true;
      this.chunks = gunzip(this.chunks, warn);
      head = await this.peek();
    }
    this.format = detectFormat(head);
    let { format } = this;
    if (format === "foreign") {
      this.conversion = new (await import("./foreign/conversion.js")).Conversion();
      const path = this.input.file ? sharedPath(input) : undefined;
      const onChunk = (): void => onWait?.(this.bytesRead);
      const foreign = { head, path, piped: this.piped, chunks: this.chunks, onChunk };
      const converted = await this.conversion.start(foreign, warn);
      this.bytesRead = 0;
      this.chunks = this.counted(converted.chunks);
      format = converted.format;
    }
    this.reader = await createReader(format, warn);
    this.readAhead();
  }

  /** Throws, unless there are frames of a pipe to be kept first. */
  private fail(cause: unknown): void {
    const rescuable = cause instanceof Damage && cause.frames > 0 && !this.piped;
    const advice = rescuable ? `. To keep the frames before it: editcap -r IN OUT 1-${cause.frames}` : "";
    const error = named(cause, this.name, advice);
    if (!(error instanceof InputError && this.piped && this.reader.hasFrames)) throw error;
    this.failure = error;
    this.reader = SPENT;
    this.ended = true;
  }

  private readAhead(): void {
    this.ahead = this.chunks.next();
    // A failure is reported by the refill that awaits it, if there is one.
    this.ahead.catch((): void => {});
  }

  /** The first bytes, which stay in `chunks`. */
  private async peek(): Promise<Buffer> {
    const rest = this.chunks;
    let head = Buffer.alloc(0);
    while (head.length < HEAD_BYTES) {
      const { done, value } = await rest.next();
      if (done) break;
      head = Buffer.concat([head, value]);
    }
    this.chunks = (async function* (): Chunks {
      yield head;
      yield* rest;
    })();
    return head;
  }

  private async *counted(chunks: AsyncIterable<Uint8Array>): Chunks {
    for await (const chunk of chunks) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }
}

function nameOf(input: Input): string {
  return typeof input !== "string" ? "the input" : input === "-" ? "standard input" : input;
}

/** Puts the input's name on a fault of the input or of the system. Any other error is a bug, and stays as it is. */
function named(error: unknown, name: string, advice: string = ""): unknown {
  if (!(error instanceof InputError) && !/^E[A-Z]+$/.test(errorCode(error) ?? "")) return error;
  return new InputError(`cannot read ${name}: ${errorCause(error)}${advice}`, { cause: error });
}
