/** The half of Wireshark's Tools menu that Lua cannot do. It is no command for people, so the help leaves it out. */
import { pathToFileURL } from "node:url";
import { Argument, type Command } from "commander";
import type { Progress } from "../pipeline/analysis.js";
import { summarize } from "../pipeline/commands.js";
import { runAnnotate } from "./annotate.js";
import { tuneEngine } from "./engine.js";
import { runReport } from "./report.js";

const SUFFIXES = { analyse: ".tcplens.pcapng", report: ".tcplens.html" } as const;
const MAX_SUBJECT_LENGTH = 60;

export function register(program: Command): void {
  program
    .command("menu", { hidden: true })
    .addArgument(new Argument("<item>").choices(Object.keys(SUFFIXES)))
    .argument("<copy>", "the packets that Wireshark has open")
    .action(run);
}

/** Prints where the result is, after `result: `. */
async function run(item: keyof typeof SUFFIXES, copy: string): Promise<void> {
  const { freePath, makeRoom, shelf } = await import("../wireshark/shelf.js");
  const title = await titleOf(copy);
  const folder = shelf();
  const output = freePath(folder, title, SUFFIXES[item]);
  await (item === "analyse" ? runAnnotate(copy, { output }) : runReport(copy, { output }, title));
  makeRoom(folder, output, SUFFIXES[item]);
  process.stdout.write(`result: ${item === "analyse" ? output : pathToFileURL(output).href}\n`);
}

/** Lua cannot learn the open file's name, so a capture is known by its largest transfer and the local time of its end. */
async function titleOf(copy: string): Promise<string> {
  let seconds = 0;
  const onProgress = (progress: Progress): void => {
    tuneEngine(progress);
    seconds = progress.captureTime ?? 0;
  };
  const [largest] = (await summarize(copy, { top: 1, onProgress })).senders;
  const subject = (largest?.server_name ?? largest?.src ?? "").slice(0, MAX_SUBJECT_LENGTH);
  const local = new Date(1000 * (seconds - 60 * new Date(1000 * seconds).getTimezoneOffset()));
  const time = Number.isNaN(local.getTime()) ? "undated" : local.toISOString().slice(0, 16).replace("T", "_");
  // The time leads, so that a server's name can make neither a hidden file nor one of Windows's devices.
  return [time.replace(":", ""), subject]
    .filter(Boolean)
    .join("_")
    .replace(/[^\w.-]+/g, "-");
}
