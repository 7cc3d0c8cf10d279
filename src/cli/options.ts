import { type Command, InvalidArgumentError } from "commander";

export const INPUT_HELP = "pcap, pcapng, tshark's JSON, or any capture that your Wireshark opens; - is standard input";

/** What `addFlowOptions` adds to a command's options. */
export interface FlowFlags {
  port?: number[];
  host?: string[];
}

export function addFlowOptions(command: Command): Command {
  return command
    .option("--port <port>", "only connections with this port at either end; repeat it, or use commas", collectPorts)
    .option("--host <address>", "only connections with this address or prefix at either end; likewise", collect);
}

/** Text for `addHelpText`: each example is a command line and what it does. */
export function examples(...lines: [command: string, purpose: string][]): string {
  const shown = lines.map(([command, purpose]: [string, string]): string => `  # ${purpose}\n  ${command}`);
  return `\nExamples:\n${shown.join("\n\n")}`;
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number, 1 or more.");
  return Number(text);
}

function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",")];
}

function collectPorts(text: string, earlier: number[] = []): number[] {
  const ports = collect(text).map((port: string): number => (/^\s*\d+\s*$/.test(port) ? Number(port) : Number.NaN));
  if (!ports.every((port: number): boolean => port <= 65_535)) {
    throw new InvalidArgumentError("A port is a number from 0 to 65535.");
  }
  return [...earlier, ...ports];
}
