import type { Stats } from "node:fs";
import { errorCause, errorCode, InputError } from "../errors.js";
import type { Entry } from "./entry.js";
import { createReader, detectFormat, type Format, HEAD_BYTES, isGzip } from "./formats.js";
import { type Input, type OpenInput, openInput } from "./input.js";
import type { Reader, Warn } from "./reader.js";

type Chunks = AsyncGenerator<Uint8Array>;

/**
 * A capture of any format, being read. Take entries with `next` until it has none, then await `refill`: that way
 * there is a promise for each chunk and none for each packet.
 */
export class Capture {
  /** What to call the input in a message. */
  readonly name: string;
  format: Format = "pcap";
  /** Of the input as it is stored, before any decompression. */
  bytesRead: number = 0;
  private readonly input: OpenInput;
  private chunks: Chunks;
  private reader!: Reader;
  /** The next chunk is read while this one is worked on. */
  private ahead!: Promise<IteratorResult<Uint8Array>>;
  private ended: boolean = false;
  private compressed: boolean = false;

  static async open(input: Input, warn: Warn, name: string = nameOf(input)): Promise<Capture> {
    let capture: Capture | undefined;
    try {
      capture = new Capture(name, await openInput(input));
      await capture.start(warn);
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

  /** Present when the input is a regular file. */
  get file(): Stats | undefined {
    return this.input.file;
  }

  /** The file's descriptor, if reading it a second time would cost little. */
  get rereadable(): number | undefined {
    return this.compressed || this.format === "json" ? undefined : this.input.fd;
  }

  /** Whether the bytes may come slowly, as those of a running capture do. */
  get streamed(): boolean {
    return this.input.streamed;
  }

  next(): Entry | undefined {
    try {
      return this.reader.next();
    } catch (error) {
      throw named(error, this.name);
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
      throw named(error, this.name);
    }
  }

  close(): void {
    this.input.close();
  }

  private async start(warn: Warn): Promise<void> {
    let head = await this.peek();
    if (isGzip(head)) {
      const { gunzip } = await import("./gzip.js");
      this.compressed = true;
      this.chunks = gunzip(this.chunks, warn);
      head = await this.peek();
    }
    this.format = detectFormat(head);
    this.reader = await createReader(this.format, warn);
    this.readAhead();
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
function named(error: unknown, name: string): unknown {
  if (!(error instanceof InputError) && !/^E[A-Z]+$/.test(errorCode(error) ?? "")) return error;
  return new InputError(`cannot read ${name}: ${errorCause(error)}`, { cause: error });
}
