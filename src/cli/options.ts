import { type Command, InvalidArgumentError } from "commander";

export const INPUT_HELP = "pcap, pcapng, tshark's JSON, or any capture that your Wireshark opens; - is standard input";

/** What `addFlowOptions` adds to a command's options. */
export interface FlowFlags {
  port?: number[];
  host?: string[];
  stream?: number[];
}

export function addFlowOptions(command: Command): Command {
  return command
    .option("--port <port>", "only connections with this port at either end; repeat it, or use commas", collectPorts)
    .option("--host <address>", "only connections with this address or prefix at either end; likewise", collect)
    .option("--stream <number>", "only the connection with this tcp.stream in Wireshark; likewise", collectStreams);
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
  return [...earlier, ...numbers(text, 0xffff, "A port is a number from 0 to 65535.")];
}

function collectStreams(text: string, earlier: number[] = []): number[] {
  return [...earlier, ...numbers(text, 0xffff_ffff, "A stream is a whole number, counted from 0 as in tcp.stream.")];
}

function numbers(text: string, most: number, complaint: string): number[] {
  return collect(text).map((word: string): number => {
    if (!/^\s*\d+\s*$/.test(word) || Number(word) > most) throw new InvalidArgumentError(complaint);
    return Number(word);
  });
}
