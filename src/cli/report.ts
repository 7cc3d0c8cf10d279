import { basename } from "node:path";
import type { Command } from "commander";
import { counted } from "../annotation/units.js";
import type { BufferedOutput } from "../output/buffered-output.js";
import type { Analysis, AnalysisOptions } from "../pipeline/analysis.js";
import { transform } from "../pipeline/commands.js";
import { Pass } from "../pipeline/pass.js";
import { Source } from "../pipeline/source.js";
import { version } from "../version.js";
import { defaultOutput } from "./annotate.js";
import { say, warn, warnOfCompression } from "./messages.js";
import { addFlowOptions, examples, type FlowFlags, INPUT_HELP } from "./options.js";
import { supervise } from "./supervise.js";

interface ReportFlags extends FlowFlags {
  output?: string;
}

export function register(program: Command): void {
  const command = program
    .command("report")
    .summary("write one HTML page of plots and findings")
    .description("Write one HTML page of plots and findings, which works offline and needs nothing installed.")
    .argument("<in>", INPUT_HELP)
    .option("-o, --output <out>", "where to write; - is standard output (default: NAME.tcplens.html beside <in>)");
  addFlowOptions(command)
    .addHelpText(
      "after",
      examples(
        ["tcplens report upload.pcap", "Write upload.tcplens.html"],
        ["tcplens report office.pcapng --host 192.0.2.7 -o backup.html", "Only one machine's connections"],
      ),
    )
    .action((input: string, flags: ReportFlags): Promise<void> => runReport(input, flags));
}

/** Does all that the `report` command does. `title` names the capture on the page, in place of its file. */
export async function runReport(input: string, flags: ReportFlags, title?: string): Promise<void> {
  const { ReportCollector } = await import("../output/report/collector.js");
  const { renderPage } = await import("../output/report/page.js");
  const output = flags.output ?? defaultOutput(input, ".tcplens.html");
  // The page is made to be sent on, so it does not say where the capture lay.
  const file = title ?? (input === "-" ? "standard input" : basename(input));

  const work = async (options: AnalysisOptions): Promise<Analysis> => {
    const source = await Source.open(input, options);
    return transform(source, output, async (page: BufferedOutput): Promise<Analysis> => {
      const collector = new ReportCollector();
      const onSender = collector.addSender.bind(collector);
      const analysis = await new Pass(source, { ...options, top: 0, onSender }, collector).run();
      const { warnings, senderCount } = analysis;
      page.text(renderPage({ file, version: version(), warnings, senderCount, senders: collector.finish() }));
      return analysis;
    });
  };
  const { frames, senderCount, warnings } = await supervise({ input, output }, flags, work);
  const name = output === "-" ? "standard output" : output;
  say(`Wrote ${name}: ${counted(frames, "frame")}, ${counted(senderCount, "sender")}`);
  warn(warnings);
  warnOfCompression(output);
}
