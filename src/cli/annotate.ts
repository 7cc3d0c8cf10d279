import type { Command } from "commander";
import type { SenderOutline } from "../annotation/summary.js";
import { counted } from "../annotation/units.js";
import { UsageError } from "../errors.js";
import { datalessText } from "../output/dataless-text.js";
import { brief } from "../output/summary-text.js";
import type { AnalysisOptions } from "../pipeline/analysis.js";
import { Biggest } from "../pipeline/biggest.js";
import { type AnnotateResult, annotate } from "../pipeline/commands.js";
import { say, warn, warnOfCompression } from "./messages.js";
import { addFlowOptions, examples, type FlowFlags, INPUT_HELP } from "./options.js";
import { supervise } from "./supervise.js";

export interface AnnotateFlags extends FlowFlags {
  output?: string;
  eventsOnly?: boolean;
  capture?: string;
}

const SHOWN_SENDERS = 5;
const SHOWN_DATALESS = 2;
/** Wireshark's Capture File Properties lists every comment, which takes seconds from here on. */
const MANY_COMMENTS = 20_000;

export function register(program: Command): void {
  const command = program
    .command("annotate")
    .summary("write the capture as pcapng, with a comment on each TCP packet")
    .description("Write the capture as pcapng, with what was inferred as a comment on each TCP packet.")
    .argument("<in>", INPUT_HELP)
    .option("-o, --output <out>", "where to write; - is standard output (default: NAME.tcplens.pcapng beside <in>)")
    .option("--events-only", "comment only on retransmissions and frames with an event, and give the findings")
    .option("--capture <file>", "with JSON as <in>: the capture that it was made from, whose packets are written");
  addFlowOptions(command)
    .addHelpText(
      "after",
      examples(
        ["tcplens annotate upload.pcap", "Write upload.tcplens.pcapng"],
        ["tcplens annotate big.pcapng.gz --port 443 --events-only -o light.pcapng", "Keep a large file light"],
        ["tcplens annotate upload.json --capture upload.pcap", "Infer from tshark's JSON, keep the original packets"],
        ["dumpcap -w - | tcplens annotate - -o - | wireshark -k -i -", "Watch live traffic"],
      ),
    )
    .action(async (input: string, flags: AnnotateFlags): Promise<void> => {
      await runAnnotate(input, flags);
    });
}

/** Does all that the `annotate` command does, and returns where it wrote. */
export async function runAnnotate(input: string, flags: AnnotateFlags): Promise<string> {
  const output = flags.output ?? defaultOutput(input, ".tcplens.pcapng");
  if (output === "-" && process.stdout.isTTY) {
    throw new UsageError("pcapng is not for a terminal; pipe it to a program, or name a file with -o");
  }
  const { eventsOnly, capture } = flags;
  const biggest = new Biggest<SenderOutline>(SHOWN_SENDERS);
  const work = (options: AnalysisOptions): Promise<AnnotateResult> =>
    annotate(input, output, { ...options, eventsOnly, capture, top: 0, onOutline: biggest.add.bind(biggest) });
  const result = await supervise({ input: capture ?? input, output }, flags, work);

  const name = output === "-" ? "standard output" : output;
  say(`Wrote ${name}: ${counted(result.frames, "frame")}, ${counted(result.comments, "comment")}`);
  say(...brief({ ...result, senders: biggest.list() }));
  for (const text of datalessText(result.dataless, SHOWN_DATALESS)) say(text);
  warn(result.warnings);
  warnOfCompression(output);
  if (/\.(pcap|cap|dmp)(\.gz)?$/i.test(output)) {
    warn([`output_format: ${output} is pcapng despite its name, since pcap cannot hold comments`]);
  }
  if (result.comments > MANY_COMMENTS && output !== "-") {
    const lighter = eventsOnly ? "--port or --host" : "--events-only, --port or --host";
    say(`tcplens: hint: so many comments make Wireshark's Capture File Properties slow; ${lighter} writes fewer`);
  }
  return output;
}

/** The input's path with `suffix` in place of its extensions. What comes from standard input goes to standard output. */
export function defaultOutput(input: string, suffix: string): string {
  if (input === "-") return "-";
  return input.replace(/(\.(pcapng|pcap|cap|dmp|ntar|json|jsonl|ndjson|ek|erf|snoop))?(\.(gz|zst|lz4))?$/i, suffix);
}
