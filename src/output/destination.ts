import { constants, fstatSync, type Stats, statSync } from "node:fs";
import type { Writable } from "node:stream";
import { InputError, OutputError } from "../errors.js";
import { fileOfStream, isSameFile } from "../files.js";
import { systemPath } from "../paths.js";
import { cannotWrite } from "./failure.js";
import { followLinks } from "./links.js";
import { OutputFile } from "./output-file.js";

/** A path, `-` for standard output, or a stream. A path that ends in `.gz` is gzipped, and a stream is left open. */
export type Output = string | Writable;

/** Somewhere to write. `commit` ends the writing; if it is not called, or fails, `keep` or `discard` does. */
export interface Destination {
  /** Whether what is written can be seen at once, as in a pipe. */
  readonly watched: boolean;
  /** Of a regular file, for another thread to write to. */
  readonly fd?: number;
  /** One call at a time. Once it has resolved, `bytes` may be reused. */
  write(bytes: Uint8Array): Promise<void>;
  commit(): Promise<void>;
  /** Keeps a file that is not whole, under a name that harms no older one, and gives that name. */
  keep(): Promise<string | undefined>;
  discard(): Promise<void>;
}

/** What an output is made from. */
interface Provenance {
  /** The regular files being read, which no output may replace. */
  readonly files: readonly Stats[];
  /** Whether the input is gone once it has been read. */
  readonly piped: boolean;
  /** Why the input was not read to its end, once the writing is done. */
  readonly failure: InputError | undefined;
}

const STDOUT = 1;
const STDERR = 2;

/** Runs `write`. Its output is kept if that succeeds, or else if it holds what came from a pipe. */
export async function writeTo<Result>(
  output: Output,
  input: Provenance,
  write: (destination: Destination) => Promise<Result>,
): Promise<Result> {
  const destination = await openDestination(output, input.files);
  try {
    const result = await write(destination);
    if (input.failure) throw input.failure;
    await destination.commit();
    return result;
  } catch (error) {
    const precious = error === input.failure || (input.piped && error instanceof OutputError);
    const kept = precious ? await destination.keep() : undefined;
    await destination.discard();
    if (kept === undefined || !(error instanceof Error)) throw error;
    const Failure = error instanceof InputError ? InputError : OutputError;
    throw new Failure(`${error.message}\nWhat came until then is in ${kept}`, { cause: error.cause });
  }
}

/** Opens an output, and refuses one that is any of the `inputs` under another name. */
async function openDestination(output: Output, inputs: readonly Stats[]): Promise<Destination> {
  const name = typeof output !== "string" ? "the output" : output === "-" ? "standard output" : output;
  try {
    const existing = whatIsAt(output);
    if (existing && inputs.some((input: Stats): boolean => isSameFile(input, existing))) {
      throw new Error("it is the input; choose another output");
    }
    if (typeof output !== "string") return streamDestination(output, name);
    if (output === "-") return streamDestination(process.stdout, name);
    const plain = await openPath(output, existing, inputs);
    return /\.gz$/i.test(output) ? (await import("./gzip.js")).gzipped(plain) : plain;
  } catch (error) {
    throw cannotWrite(name, error);
  }
}

function whatIsAt(output: Output): Stats | undefined {
  if (typeof output !== "string") return fileOfStream(output);
  return output === "-" ? fstatSync(STDOUT) : statSync(systemPath(output), { throwIfNoEntry: false });
}

async function openPath(path: string, existing: Stats | undefined, inputs: readonly Stats[]): Promise<Destination> {
  if (existing?.isDirectory() || /[/\\]$/.test(path)) throw new Error("it is a directory; name a file");
  const target = followLinks(path);
  if (target === STDOUT || target === STDERR) {
    return streamDestination(target === STDOUT ? process.stdout : process.stderr, path);
  }
  if (typeof target === "number" || (existing && !existing.isFile())) return OutputFile.direct(path, existing);
  // What is made from a private capture is as private as the capture.
  const mode = inputs.reduce((bits: number, input: Stats): number => bits & input.mode, 0o666);
  return OutputFile.replacing(path, target, existing, mode | constants.S_IRUSR | constants.S_IWUSR);
}

function streamDestination(stream: Writable, name: string): Destination {
  // A failure reaches the callback of the write. Without a listener, it would also be thrown from the event loop.
  const ignore = (): void => {};
  stream.on("error", ignore);
  const release = async (): Promise<undefined> => {
    if (!stream.errored) stream.off("error", ignore);
  };
  return {
    watched: true,
    write: (bytes: Uint8Array): Promise<void> =>
      new Promise((resolve: () => void, reject: (error: Error) => void): void => {
        // A caller's stream may keep what it is given.
        stream.write(stream === process.stdout ? bytes : Buffer.from(bytes), (error?: Error | null): void => {
          if (error) reject(cannotWrite(name, error));
          else resolve();
        });
      }),
    commit: release,
    keep: release,
    discard: release,
  };
}
