import { Command, CommanderError } from "commander";
import { collectBeforeExit } from "../exit.js";
import { version } from "../version.js";
import * as annotate from "./annotate.js";
import { exactArguments } from "./arguments.js";
import * as install from "./install.js";
import { obeyDeferredSignal } from "./interruption.js";
import * as menu from "./menu.js";
import { EXIT_USAGE, fail } from "./messages.js";
import * as open from "./open.js";
import { examples } from "./options.js";
import * as packets from "./packets.js";
import * as report from "./report.js";
import * as summary from "./summary.js";

const program: Command = new Command("tcplens")
  .description("Infer each TCP sender's congestion window, state, round-trip time and real losses from a capture.")
  .version(version())
  .exitOverride()
  .showHelpAfterError("Add --help to see the options and some examples.")
  .addHelpText(
    "after",
    examples(
      ["tcplens summary upload.pcap", "Why was this transfer slow?"],
      ["tcplens open upload.pcap", "See cwnd, state and RTT as columns in Wireshark"],
      ["tcplens annotate upload.pcap", "Write upload.tcplens.pcapng, which any Wireshark shows with comments"],
      ["tcplens report upload.pcap", "Write a page of plots for a colleague"],
    ),
  );

for (const command of [annotate, packets, summary, report, install, open, menu]) command.register(program);

program
  .parseAsync(exactArguments())
  .catch((error: unknown): void => {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
    else fail(error);
  })
  .finally((): void => {
    obeyDeferredSignal();
    collectBeforeExit();
  });
