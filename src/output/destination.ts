import { constants, fstatSync, type Stats, statSync } from "node:fs";
import type { Writable } from "node:stream";
import { cannotWrite } from "./failure.js";
import { OutputFile } from "./output-file.js";

/** A path, `-` for standard output, or a stream. A stream is left open. */
export type Output = string | Writable;

/** Somewhere to write. Exactly one of `commit` and `discard` ends the writing. */
export interface Destination {
  /** Whether what is written can be seen at once, as in a pipe. */
  readonly watched: boolean;
  /** Of a regular file, for another thread to write to. */
  readonly fd?: number;
  /** One call at a time. Once it has resolved, `bytes` may be reused. */
  write(bytes: Uint8Array): Promise<void>;
  commit(): Promise<void>;
  discard(): Promise<void>;
}

const STDOUT = 1;

/** Opens an output, and refuses one that is any of the `inputs` under another name. */
async function openDestination(output: Output, inputs: readonly Stats[]): Promise<Destination> {
  if (typeof output !== "string") return streamDestination(output, "the output");
  const name = output === "-" ? "standard output" : output;
  try {
    const existing = output === "-" ? fstatSync(STDOUT) : statSync(output, { throwIfNoEntry: false });
    if (existing && inputs.some((input: Stats): boolean => isSameFile(input, existing))) {
      throw new Error("it is the input; choose another output");
    }
    if (output === "-") return streamDestination(process.stdout, name);
    // What is made from a private capture is as private as the capture.
    const mode = inputs.reduce((bits: number, input: Stats): number => bits & input.mode, 0o666);
    return await OutputFile.open(output, existing, mode | constants.S_IRUSR | constants.S_IWUSR);
  } catch (error) {
    throw cannotWrite(name, error);
  }
}

/** Runs `write`, and keeps its output only if it succeeds. */
export async function writeTo<Result>(
  output: Output,
  inputs: readonly Stats[],
  write: (destination: Destination) => Promise<Result>,
): Promise<Result> {
  const destination = await openDestination(output, inputs);
  try {
    const result = await write(destination);
    await destination.commit();
    return result;
  } catch (error) {
    await destination.discard();
    throw error;
  }
}

/** On Windows, a file's number may be 0 or too long for a double, and then it does not tell files apart by itself. */
function isSameFile(a: Stats, b: Stats): boolean {
  const exact = a.ino > 0 && Number.isSafeInteger(a.ino);
  return a.dev === b.dev && a.ino === b.ino && (exact || a.birthtimeMs === b.birthtimeMs);
}

function streamDestination(stream: Writable, name: string): Destination {
  // A failure reaches the callback of the write. Without a listener, it would also be thrown from the event loop.
  const ignore = (): void => {};
  stream.on("error", ignore);
  const release = async (): Promise<void> => {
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
    discard: release,
  };
}
