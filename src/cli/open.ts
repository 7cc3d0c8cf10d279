import { existsSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import type { Command } from "commander";
import { errorCause, OutputError, TcplensError, UsageError } from "../errors.js";
import { NotReplaced } from "../output/output-file.js";
import { ESCAPED_BYTE } from "../paths.js";
import { findProgram } from "../programs.js";
import { temporaryName } from "../unfinished.js";
import { type AnnotateFlags, defaultOutput, runAnnotate } from "./annotate.js";
import { obeyDeferredSignal } from "./interruption.js";
import { say, warn } from "./messages.js";
import { addFlowOptions, examples, INPUT_HELP } from "./options.js";

interface OpenFlags extends AnnotateFlags {
  wireshark?: string;
}

const SUFFIX: string = ".tcplens.pcapng";

export function register(program: Command): void {
  const command = program
    .command("open")
    .summary("annotate, then show the result in Wireshark")
    .description("Annotate, install the plugin and profile if need be, and start Wireshark on the result.")
    .argument("<in>", INPUT_HELP)
    .option("-o, --output <out>", `where to write (default: NAME${SUFFIX} beside <in>, else in the temporary folder)`)
    .option("--events-only", "comment only on retransmissions and frames with an event")
    .option("--capture <file>", "with JSON as <in>: the capture that it was made from, whose packets are shown")
    .option("--wireshark <program>", "the Wireshark to start (default: the one on PATH or in the usual place)");
  addFlowOptions(command)
    .addHelpText(
      "after",
      examples(
        ["tcplens open upload.pcap", "See cwnd, state and RTT as columns"],
        ["tcplens open big.pcapng --port 5201", "Keep a large file light"],
      ),
    )
    .action(run);
}

async function run(input: string, flags: OpenFlags): Promise<void> {
  if (flags.output === "-") {
    throw new UsageError("open needs a file to show; for a pipe: tcplens annotate - -o - | wireshark -k -i -");
  }
  // Node passes only UTF-8 to a program.
  if (ESCAPED_BYTE.test(flags.output ?? "")) throw new UsageError("open needs an output whose name is UTF-8");
  const [{ startWireshark }, { findInstallation, installPlugin, installProfile, PROFILE_NAME }] = await Promise.all([
    import("../wireshark/start.js"),
    import("../wireshark/install.js"),
  ]);

  const output = await runAnnotate(input, { ...flags, output: flags.output ?? placeForResult(input) }).catch(
    keptResult,
  );
  obeyDeferredSignal();
  const wireshark = flags.wireshark ?? findProgram("wireshark");
  if (wireshark === undefined) {
    throw new TcplensError(
      "Wireshark was not found. Install it (https://www.wireshark.org/download.html), or name it with --wireshark.\n" +
        `The annotated capture is ${output}. \`tcplens report\` draws plots without Wireshark.`,
    );
  }
  const installation = findInstallation();
  if (installPlugin(installation)) say(`Installed the plugin: ${installation.plugin}`);
  if (installProfile(installation)) say(`Installed the profile: ${installation.profile}`);
  await startWireshark(wireshark, ["-C", PROFILE_NAME, "-r", output]);
}

/** Windows lets nothing replace the result that an earlier `open` is still showing. The new one can be shown beside it. */
function keptResult(error: unknown): string {
  if (!(error instanceof NotReplaced)) throw error;
  warn([`output_in_use: ${error.message}`]);
  return error.keptAs;
}

/**
 * Beside the input, unless that is a pipe, lies where we cannot write, as on a mounted evidence disk, or has a path that
 * Wireshark cannot be given.
 */
function placeForResult(input: string): string {
  const named = input !== "-" && !ESCAPED_BYTE.test(input);
  // An input that does not exist needs no folder: annotating will refuse it.
  if (named && (!existsSync(input) || (statSync(input).isFile() && isWritable(dirname(input))))) {
    return defaultOutput(input, SUFFIX);
  }
  const name = defaultOutput(named ? basename(input) : "capture", SUFFIX);
  try {
    // Only the user can enter such a folder.
    return join(mkdtempSync(join(tmpdir(), "tcplens-")), name);
  } catch (error) {
    throw new OutputError(`cannot write in ${tmpdir()}: ${errorCause(error)}; name a file with -o`, { cause: error });
  }
}

/** Only trying tells: on Windows, access() says yes for every folder, whatever its ACL (libuv's src/win/fs.c). */
function isWritable(folder: string): boolean {
  const trial = join(folder, temporaryName());
  try {
    writeFileSync(trial, "", { flag: "wx" });
    rmSync(trial);
    return true;
  } catch {
    return false;
  }
}
