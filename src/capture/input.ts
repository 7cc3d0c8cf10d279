import { close, fstatSync, open, read, realpathSync, type Stats } from "node:fs";
import { promisify } from "node:util";
import { errorCause, InputError } from "../errors.js";
import { fileOfStream } from "../files.js";
import { systemPath } from "../paths.js";
import { closeStream, holdErrors, type Stream, until } from "./stream.js";

/** A path, `-` for standard input, the bytes of a capture, or a stream of them. */
export type Input = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Input that is ready to be read. */
export interface OpenInput {
  /** A chunk is valid until the next one is asked for. */
  readonly chunks: AsyncIterable<Uint8Array>;
  /** Present when the input is a regular file. */
  readonly file?: Stats;
  /** Present when it is a regular file, or a stream that is known to read one. */
  readonly origin?: Stats;
  /** Present when it is a regular file that is read from its start. */
  readonly fd?: number;
  /** Whether the bytes may come slowly, as those of a running capture do. */
  readonly streamed: boolean;
  /** Ends the reading, also when a read is waiting. */
  close(): void;
}

export const CHUNK_BYTES = 256 * 1024;
const STDIN = 0;

/** `stop` ends an input that is `streamed`, as if nothing more came. */
export async function openInput(input: Input, stop?: AbortSignal): Promise<OpenInput> {
  if (input instanceof Uint8Array) return { chunks: slices(input), streamed: false, close: (): void => {} };
  if (typeof input !== "string") return fromStream(input, stop);
  try {
    return await fromDescriptor(input === "-" ? STDIN : await promisify(open)(systemPath(input), "r"), stop);
  } catch (error) {
    throw new InputError(errorCause(error), { cause: error });
  }
}

/** Takes charge of an input that will be opened later. Call the result if it never is. */
export function reserveInput(input: Input): () => void {
  if (typeof input === "string" || input instanceof Uint8Array) return (): void => {};
  holdErrors(input);
  return (): void => closeStream(input);
}

/** The name by which another program can open a regular file that is the input, if there is one. */
export function sharedPath(input: Input): string | undefined {
  try {
    // This also fails for a name that is not UTF-8, which Node cannot pass on.
    const path = typeof input === "string" && input !== "-" ? realpathSync.native(input) : undefined;
    return path?.includes("\ufffd") || path?.startsWith("/dev/fd/") ? undefined : path;
  } catch {
    return undefined;
  }
}

async function fromDescriptor(fd: number, stop: AbortSignal | undefined): Promise<OpenInput> {
  const stats = fstatSync(fd);
  if (fd === STDIN && !stats.isFile()) {
    if (process.stdin.isTTY) throw new Error("it is a terminal; pipe a capture in, or name a file");
    return fromStream(process.stdin, stop);
  }
  if (stats.isFIFO()) {
    // A thread that waits in read(2) on an idle pipe would keep the process from exiting.
    const { Socket } = await import("node:net");
    return fromStream(new Socket({ fd, writable: false }), stop);
  }
  const file = new FileChunks(fd, stats.isFile() ? stats.size : 0);
  const close = (): void => file.close();
  if (stats.isDirectory()) {
    close();
    throw new Error("it is a directory");
  }
  if (!stats.isFile()) return { chunks: until(file.read(), stop), streamed: true, close };
  return { chunks: file.read(), file: stats, origin: stats, fd: fd === STDIN ? undefined : fd, streamed: false, close };
}

function fromStream(stream: Stream, stop: AbortSignal | undefined): OpenInput {
  holdErrors(stream);
  const iterator = stream[Symbol.asyncIterator]();
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of until(iterator, stop)) {
      if (!(chunk instanceof Uint8Array)) throw new InputError("the stream gives text or objects instead of bytes");
      yield* slices(chunk);
    }
  }
  const close = (): void => closeStream(stream, iterator);
  return { chunks: chunks(), origin: fileOfStream(stream), streamed: true, close };
}

async function* slices(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}

/** Reads a file through one reused buffer, where a stream would allocate for each chunk. */
class FileChunks {
  private readonly fd: number;
  private readonly size: number;
  private readonly buffer: Buffer;
  private reading: Promise<unknown> = Promise.resolve();
  private closed: boolean = false;

  /** `size` is the file's when it was opened, or 0 if it has none. */
  constructor(fd: number, size: number) {
    this.fd = fd;
    this.size = size;
    this.buffer = Buffer.allocUnsafeSlow(Math.min(size || CHUNK_BYTES, CHUNK_BYTES));
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for (let total = 0; !this.closed; ) {
      // On Windows, the writing thread's reads move the descriptor's own position for a moment (libuv's src/win/fs.c).
      const position = this.size > 0 && this.fd !== STDIN ? total : null;
      const reading = promisify(read)(this.fd, this.buffer, 0, this.buffer.length, position);
      this.reading = reading;
      const { bytesRead } = await reading;
      if (bytesRead === 0) return this.checkWhole(total);
      total += bytesRead;
      yield this.buffer.subarray(0, bytesRead);
    }
  }

  private checkWhole(total: number): void {
    // Another program may have read the start of standard input.
    if (total >= this.size || (this.fd === STDIN && fstatSync(STDIN).size >= this.size)) return;
    throw new InputError(`it shrank while it was read, and ended after ${total} of its ${this.size} bytes`);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    const release = (): void => close(this.fd, (): void => {});
    if (this.fd !== STDIN) this.reading.then(release, release);
  }
}
