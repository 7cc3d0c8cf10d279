/** What Ctrl-C, SIGTERM and SIGHUP do to a command's work. */
import { fstatSync, statSync } from "node:fs";
import { systemPath } from "../paths.js";
import { removeUnfinished, unfinishedFiles } from "../unfinished.js";
import { say, warn } from "./messages.js";

const SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP"];
const STDIN = 0;

/** How long the capturing program gets to write what it holds: half of the 10 s after which `docker stop` kills. */
const GRACE_MILLISECONDS = 5000;

/** A SIGTERM or SIGHUP that has waited for a pipe's result to be written. */
let deferred: NodeJS.Signals | undefined;

/** Ends the process now if a signal is waiting to. Call it before any further work, and last of all. */
export function obeyDeferredSignal(): void {
  if (deferred) dieOf(deferred);
}

/**
 * Work on a file is abandoned at a signal, and can be done again. What came from a pipe cannot be had again, so there a
 * signal only ends the input, and the work is finished.
 */
export class Interruption {
  /** Whether the work has begun to read. A named pipe that nothing has opened keeps it from that. */
  reading: boolean = false;
  private readonly stopper: AbortController = new AbortController();
  private readonly piped: boolean;
  private readonly mayBlock: boolean;
  private readonly clearLine: () => void;
  private readonly listener: (signal: NodeJS.Signals) => void = this.onSignal.bind(this);
  private first: NodeJS.Signals | undefined;
  private grace: NodeJS.Timeout | undefined;

  constructor(input: string, output: string, clearLine: () => void) {
    this.piped = isStream(input, STDIN);
    this.mayBlock = output === "-" || isStream(output);
    this.clearLine = clearLine;
    for (const name of SIGNALS) process.on(name, this.listener);
  }

  /** Aborted when the input is to end. */
  get stop(): AbortSignal {
    return this.stopper.signal;
  }

  close(): void {
    for (const name of SIGNALS) process.off(name, this.listener);
    clearTimeout(this.grace);
    if (this.first) warn([`interrupted: ${this.first} ended the input; the result holds what came until then`]);
  }

  private onSignal(signal: NodeJS.Signals): void {
    this.clearLine();
    // Finishing a file takes a few seconds at most, but a reader that has stopped reading could hold us for ever.
    if (!this.piped || (this.stop.aborted && this.mayBlock)) dieOf(signal);
    if (signal !== "SIGINT") deferred = signal;
    if (this.first) {
      this.endInput(signal);
      return;
    }
    // The capturing program usually has the signal too, and then writes what it has buffered and closes the pipe.
    this.first = signal;
    this.grace = setTimeout((): void => this.endInput(signal), GRACE_MILLISECONDS);
    if (signal === "SIGINT") say("tcplens: waiting for the capture to end; press Ctrl-C again to stop waiting");
  }

  private endInput(signal: NodeJS.Signals): void {
    if (!this.reading) dieOf(signal);
    this.stopper.abort();
  }
}

/** Whether there is something other than a regular file at `path`. `-` stands for the descriptor `standard`. */
function isStream(path: string, standard?: number): boolean {
  try {
    return !(path === "-" && standard !== undefined ? fstatSync(standard) : statSync(systemPath(path))).isFile();
  } catch {
    return false;
  }
}

/** Ends as the signal would have ended us, so that the shell knows. Windows cannot send SIGHUP. */
function dieOf(signal: NodeJS.Signals): void {
  for (const path of unfinishedFiles) removeUnfinished(path);
  process.removeAllListeners(signal);
  process.kill(process.pid, process.platform === "win32" ? "SIGTERM" : signal);
}
