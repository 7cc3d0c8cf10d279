import { type Command, Option } from "commander";
import type { SenderSummary } from "../annotation/summary.js";
import { count, counted } from "../annotation/units.js";
import { InputError } from "../errors.js";
import type { BufferedOutput } from "../output/buffered-output.js";
import { datalessText } from "../output/dataless-text.js";
import { full } from "../output/summary-text.js";
import { wrap } from "../output/wrap.js";
import type { Analysis, AnalysisOptions } from "../pipeline/analysis.js";
import { transform } from "../pipeline/commands.js";
import { summarizeSource } from "../pipeline/shortlist.js";
import { Source } from "../pipeline/source.js";
import { fail, printable, say, warn } from "./messages.js";
import { addFlowOptions, examples, type FlowFlags, INPUT_HELP, parseCount } from "./options.js";
import { supervise } from "./supervise.js";

interface SummaryFlags extends FlowFlags {
  json?: boolean;
  top?: number;
  all?: boolean;
}

const DEFAULT_TOP = 10;
const MAX_WIDTH = 110;

export function register(program: Command): void {
  const command = program
    .command("summary")
    .summary("say how each sender did, and what held it back")
    .description("Say how each sender did, and what held it back. The biggest senders come first.")
    .argument("<in...>", INPUT_HELP)
    .option("--json", "print JSON Lines: an object for every sender, as its connection ends")
    .option("--top <count>", `only so many of the biggest senders (default without --json: ${DEFAULT_TOP})`, parseCount)
    .addOption(new Option("--all", "every sender, biggest first").conflicts("top"));
  addFlowOptions(command)
    .addHelpText(
      "after",
      examples(
        ["tcplens summary upload.pcap", "Why was this transfer slow?"],
        ["tcplens summary office.pcapng --host 10.1.2.0/24 --top 3", "The three biggest senders of one subnet"],
        ["tcplens summary --json *.pcap | jq 'select(.timeouts > 0) | .file'", "The captures that have timeouts"],
      ),
    )
    .action(run);
}

/** A file that cannot be read does not keep the others from being summarised. */
async function run(inputs: string[], flags: SummaryFlags): Promise<void> {
  for (const [index, file] of inputs.entries()) {
    try {
      const { warnings, dataless } = await summarizeFile(file, flags, index === inputs.length - 1);
      // JSON Lines has an object for each sender and nothing else.
      const lead = `tcplens: ${inputs.length > 1 ? `${file}: ` : ""}`;
      if (flags.json) for (const text of datalessText(dataless, shownDataless(flags))) say(lead + text);
      warn(warnings, inputs.length > 1 ? file : undefined);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fail(error);
    }
  }
}

async function summarizeFile(file: string, flags: SummaryFlags, last: boolean): Promise<Analysis> {
  const top = flags.all ? Number.POSITIVE_INFINITY : (flags.top ?? (flags.json ? 0 : DEFAULT_TOP));
  // Unsorted output needs no memory for each sender, and a live capture's comes as its connections end.
  const streaming = top === 0;
  const work = async (options: AnalysisOptions, clearBar: () => void): Promise<Analysis> => {
    const source = await Source.open(file, options);
    return transform(source, "-", async (output: BufferedOutput): Promise<Analysis> => {
      const printJson = (sender: SenderSummary): void => output.text(`${JSON.stringify({ file, ...sender })}\n`);
      const chosen = { ...options, top, onSender: streaming ? printJson : undefined };
      const analysis = await summarizeSource(source, file, chosen, (): Promise<void> => output.flush());
      clearBar();
      if (flags.json) analysis.senders.forEach(printJson);
      else output.text(readable(source.capture.name, analysis, flags, last));
      return analysis;
    });
  };
  return supervise({ input: file, output: "-", printsData: streaming }, flags, work);
}

function shownDataless({ all }: SummaryFlags): number | undefined {
  return all ? Number.POSITIVE_INFINITY : undefined;
}

function readable(name: string, analysis: Analysis, flags: SummaryFlags, last: boolean): string {
  const { isTTY, columns } = process.stdout;
  const bold = (text: string): string => (isTTY && process.stdout.hasColors() ? `\x1b[1m${text}\x1b[22m` : text);
  const { frames, tcpFrames, senderCount } = analysis;
  const totals = [counted(frames, "frame"), `${count(tcpFrames)} TCP`, counted(senderCount, "sender")];
  const width = Math.min(columns || MAX_WIDTH, MAX_WIDTH);
  const dataless = datalessText(analysis.dataless, shownDataless(flags));
  const lines = senderCount === 0 && dataless.length > 0 ? [] : full(analysis, width, bold);
  if (dataless.length > 0) lines.push("", bold("Connections without data"));
  for (const text of dataless) lines.push(...wrap(text, "  ", width));
  return `${bold(printable(name))}: ${totals.join(", ")}\n${lines.join("\n")}\n${last ? "" : "\n"}`;
}
