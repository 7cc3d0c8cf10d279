import { type ChildProcessByStdio, spawn } from "node:child_process";
import type { Readable } from "node:stream";
import { errorCause, InputError } from "../../errors.js";

/** A program's last message is the one that says why it failed. */
const KEPT_MESSAGE_CHARACTERS = 4096;

export interface Outcome {
  succeeded: boolean;
  /** The end of its standard error. */
  message: string;
}

/** One of Wireshark's programs, running. */
export class Child {
  readonly outcome: Promise<Outcome>;
  private readonly process: ChildProcessByStdio<null, Readable, Readable>;

  constructor(program: string, args: string[]) {
    // In a group of its own, Ctrl-C does not end it while a pipe is being finished. If we die, its next write ends it.
    const detached = process.platform !== "win32";
    this.process = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], detached, windowsHide: true });
    // Node throws away the output of a child that exits while nothing is listening to it.
    this.process.stdout.on("readable", (): void => {});
    let message = "";
    this.process.stderr.setEncoding("utf8").on("data", (text: string): void => {
      message = (message + text).slice(-KEPT_MESSAGE_CHARACTERS);
    });
    this.outcome = new Promise((resolve: (outcome: Outcome) => void, reject: (error: Error) => void): void => {
      this.process.on("error", (error: Error): void => {
        reject(new InputError(`cannot start ${program}: ${errorCause(error)}`, { cause: error }));
      });
      this.process.on("close", (status: number | null): void => resolve({ succeeded: status === 0, message }));
    });
    // A failure is reported to whoever has read the output.
    this.outcome.catch((): void => {});
  }

  get output(): Readable {
    return this.process.stdout;
  }

  close(): void {
    this.process.kill();
    this.process.stdout.destroy();
  }
}

/** What a program of Wireshark's said of the file, without its name and the file's. */
export function complaint(message: string): string | undefined {
  const said = /^(?:capinfos|editcap|tshark): The file ".*" ([\s\S]*)/m.exec(message)?.[1];
  return said?.trim().replace(/\.?\s*\n\s*/g, " ");
}
