import type { Command } from "commander";
import type { BufferedOutput } from "../output/buffered-output.js";
import { PacketTable } from "../output/packet-table.js";
import type { Analysis, AnalysisOptions } from "../pipeline/analysis.js";
import { transform } from "../pipeline/commands.js";
import { Pass } from "../pipeline/pass.js";
import { Source } from "../pipeline/source.js";
import { warn, warnOfCompression } from "./messages.js";
import { addFlowOptions, examples, type FlowFlags, INPUT_HELP } from "./options.js";
import { supervise } from "./supervise.js";

interface PacketsFlags extends FlowFlags {
  json?: boolean;
  output?: string;
}

export function register(program: Command): void {
  const command = program
    .command("packets")
    .summary("print a CSV row for each TCP packet")
    .description("Print a CSV row for each TCP packet, with the fields that Wireshark shows. Unknown values are empty.")
    .argument("<in>", INPUT_HELP)
    .option("--json", "print JSON Lines instead")
    .option("-o, --output <out>", "write to a file instead of standard output");
  addFlowOptions(command)
    .addHelpText(
      "after",
      examples(
        ["tcplens packets upload.pcap --port 5201 -o upload.csv", "One transfer, for a spreadsheet or a plot"],
        [`tcplens packets upload.pcap --json | jq 'select(.event == "timeout")'`, "Every timeout"],
      ),
    )
    .action(run);
}

async function run(input: string, flags: PacketsFlags): Promise<void> {
  const { output = "-", json = false } = flags;
  const work = async (options: AnalysisOptions): Promise<Analysis> => {
    const source = await Source.open(input, options);
    return transform(source, output, (buffered: BufferedOutput): Promise<Analysis> => {
      return new Pass(source, { ...options, top: 0 }, new PacketTable(buffered, json)).run();
    });
  };
  warn((await supervise({ input, output }, flags, work)).warnings);
  warnOfCompression(output);
}
