import type { AnalysisOptions, Progress } from "../pipeline/analysis.js";
import { tuneEngine } from "./engine.js";
import { Interruption, obeyDeferredSignal } from "./interruption.js";
import { standardError } from "./messages.js";
import type { FlowFlags } from "./options.js";
import { ProgressBar } from "./progress.js";

/** Where a command's work reads packets and writes. */
interface Ends {
  input: string;
  output: string;
  /** Whether it writes to standard output while it runs. Default: if that is the output. */
  printsData?: boolean;
}

/** Runs a command's work with the options that its flags stand for, a progress bar on a terminal, and care for signals. */
export async function supervise<Result>(
  { input, output, printsData = output === "-" }: Ends,
  flags: FlowFlags,
  work: (options: AnalysisOptions, clearBar: () => void) => Promise<Result>,
): Promise<Result> {
  obeyDeferredSignal();
  // What reads our output may be printing to the same terminal.
  const bar = !printsData && process.stderr.isTTY ? new ProgressBar(standardError()) : undefined;
  const clearBar = (): void => bar?.clear();
  const interruption = new Interruption(input, output, clearBar);
  const onProgress = (progress: Progress): void => {
    interruption.reading = true;
    tuneEngine(progress);
    bar?.update(progress);
  };
  try {
    const { port: ports, host: hosts, stream: streams } = flags;
    return await work({ ports, hosts, streams, onProgress, stop: interruption.stop }, clearBar);
  } finally {
    clearBar();
    interruption.close();
  }
}
