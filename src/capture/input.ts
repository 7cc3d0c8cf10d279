import { close, fstatSync, open, read, type Stats } from "node:fs";
import { promisify } from "node:util";
import { errorCause, InputError } from "../errors.js";

/** A path, `-` for standard input, the bytes of a capture, or a stream of them. */
export type Input = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Input that is ready to be read. */
export interface OpenInput {
  /** A chunk is valid until the next one is asked for. */
  readonly chunks: AsyncIterable<Uint8Array>;
  /** Present when the input is a regular file. */
  readonly file?: Stats;
  /** Present when it is a regular file that is read from its start. */
  readonly fd?: number;
  /** Whether the bytes may come slowly, as those of a running capture do. */
  readonly streamed: boolean;
  /** Ends the reading, also when a read is waiting. */
  close(): void;
}

export const CHUNK_BYTES = 256 * 1024;
const STDIN = 0;

export async function openInput(input: Input): Promise<OpenInput> {
  if (input instanceof Uint8Array) return { chunks: slices(input), streamed: false, close: (): void => {} };
  if (typeof input !== "string") return fromStream(input);
  try {
    return await fromDescriptor(input === "-" ? STDIN : await promisify(open)(input, "r"));
  } catch (error) {
    throw new InputError(errorCause(error), { cause: error });
  }
}

async function fromDescriptor(fd: number): Promise<OpenInput> {
  const stats = fstatSync(fd);
  if (fd === STDIN && !stats.isFile()) {
    if (process.stdin.isTTY) throw new Error("it is a terminal; pipe a capture in, or name a file");
    return fromStream(process.stdin);
  }
  if (stats.isFIFO()) {
    // A thread that waits in read(2) on an idle pipe would keep the process from exiting.
    const { Socket } = await import("node:net");
    return fromStream(new Socket({ fd, writable: false }));
  }
  const file = new FileChunks(fd, stats.isFile() ? Math.min(stats.size || CHUNK_BYTES, CHUNK_BYTES) : CHUNK_BYTES);
  if (stats.isDirectory()) {
    file.close();
    throw new Error("it is a directory");
  }
  return {
    chunks: file.read(),
    file: stats.isFile() ? stats : undefined,
    fd: stats.isFile() && fd !== STDIN ? fd : undefined,
    streamed: !stats.isFile(),
    close: (): void => file.close(),
  };
}

function fromStream(stream: AsyncIterable<Uint8Array> & { destroy?: () => void }): OpenInput {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of stream) {
      if (!(chunk instanceof Uint8Array)) throw new InputError("the stream gives text or objects instead of bytes");
      yield* slices(chunk);
    }
  }
  return { chunks: chunks(), streamed: true, close: (): void => stream.destroy?.() };
}

async function* slices(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}

/** Reads a file through one reused buffer, where a stream would allocate for each chunk. */
class FileChunks {
  private readonly fd: number;
  private readonly buffer: Buffer;
  private reading: Promise<unknown> = Promise.resolve();
  private closed: boolean = false;

  constructor(fd: number, chunkBytes: number) {
    this.fd = fd;
    this.buffer = Buffer.allocUnsafeSlow(chunkBytes);
  }

  async *read(): AsyncGenerator<Uint8Array> {
    while (!this.closed) {
      const reading = promisify(read)(this.fd, this.buffer, 0, this.buffer.length, null);
      this.reading = reading;
      const { bytesRead } = await reading;
      if (bytesRead === 0) return;
      yield this.buffer.subarray(0, bytesRead);
    }
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    const release = (): void => close(this.fd, (): void => {});
    if (this.fd !== STDIN) this.reading.then(release, release);
  }
}
