import { Command, Option } from "commander";
import { DAMAGES, type Damage } from "./damage.js";
import { MEASURES } from "./measure.js";
import { formatTable, SAMPLES, scoreCorpus, shortfalls } from "./score.js";

interface Flags {
  tool?: string;
  wireshark?: boolean;
  only?: string;
  damage?: Damage;
  cases?: boolean;
  json?: boolean;
}

const DEFINITIONS = `
Measures, in percent, for each capture and then averaged:
${Object.entries(MEASURES)
  .map(([name, definition]) => `  ${name.padEnd(9)}${definition}`)
  .join("\n")}

Groups: classic (ns-2), linux (Reno and CUBIC), linux-nots (the same without timestamps), bbr, and limited (held back
by the receiver or the sender); the last four again as everyday*; stacks and stacks-nots (ns-3, gVisor, lwIP and
Linux's rarer controls). A whole run ends with what misses test/accuracy/targets.json.`;

async function run(corpus: string | undefined, flags: Flags): Promise<void> {
  const words = flags.tool?.match(/"[^"]*"|'[^']*'|\S+/g)?.map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
  const table = await scoreCorpus(corpus ?? SAMPLES, { ...flags, tool: flags.wireshark ? "wireshark" : words });
  if (flags.json) {
    console.log(JSON.stringify(table));
    return;
  }
  process.stdout.write(formatTable(table));
  if (flags.wireshark || flags.only || flags.damage) return;
  const missed = shortfalls(table).map((line) => `short: ${line}`);
  console.log(missed.join("\n") || "all targets met");
}

const program = new Command("npm run accuracy --")
  .description("Scores tcplens, or Wireshark's own TCP analysis, against captures with known answers.")
  .argument("[dir]", "a folder laid out like samples/, which is the default")
  .option("--tool <command>", "the command to score (default: node dist/cli.js)")
  .addOption(new Option("--wireshark", "score tshark's tcp.analysis fields instead").conflicts("tool"))
  .option("--only <text>", "the captures whose CASE/PLACE holds this text")
  .addOption(new Option("--damage <kind>", "damage each capture first; lost means nothing with late").choices(DAMAGES))
  .option("--cases", "add a row for each capture")
  .option("--json", "print the table as JSON")
  .addHelpText("after", DEFINITIONS)
  .action(run);

await program.parseAsync().catch((error: Error) => program.error(`accuracy: ${error.message}`));
