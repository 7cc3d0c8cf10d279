/** The summary as a person reads it: an overview table, and an account of each sender. */
import { leadingReason, type SenderOutline, type SenderSummary } from "../annotation/summary.js";
import { bytes, count, counted, endpoint, printable, rate, seconds } from "../annotation/units.js";
import { account, shown } from "./summary-account.js";

const UNKNOWN = "-";
/** A longer name is cut at its front, which says the least. The account has all of it. */
const LONGEST_NAME = 28;
/** Columns that are left out if no sender has a value. */
const OPTIONAL = ["stream", "server"];

const COLUMNS: [title: string, align: "left" | "right", cell: (sender: SenderOutline) => string | undefined][] = [
  ["stream", "right", (sender: SenderOutline): string | undefined => shown(sender.stream, String)],
  ["sender", "left", (sender: SenderOutline): string => endpoint(sender.src, sender.src_port)],
  ["receiver", "left", (sender: SenderOutline): string => endpoint(sender.dst, sender.dst_port)],
  ["data", "right", (sender: SenderOutline): string => bytes(sender.bytes)],
  ["rate", "right", (sender: SenderOutline): string | undefined => shown(sender.throughput, rate)],
  ["rtt", "right", (sender: SenderOutline): string | undefined => shown(sender.rtt?.median, seconds)],
  ["max cwnd", "right", (sender: SenderOutline): string | undefined => shown(sender.max_cwnd, count)],
  ["lost", "right", (sender: SenderOutline): string => count(sender.lost)],
  ["flavor", "left", (sender: SenderOutline): string => sender.flavor],
  ["mostly", "left", leadingReason],
  ["server", "left", serverName],
];

/** The senders that are shown, biggest first, and how many there are in all. */
interface Senders<Sender = SenderOutline> {
  senders: readonly Sender[];
  senderCount: number;
  tcpFrames: number;
}

/** The overview, and the names of the faults that the capture has for those senders. */
export function brief(found: Senders): string[] {
  const warnings = found.senders.flatMap((sender: SenderOutline): string[] => sender.warnings);
  const faults = new Set(warnings.map((warning: string): string => warning.split(":")[0]));
  const note = faults.size > 0 ? [`Capture faults, which tcplens summary explains: ${[...faults].join(", ")}`] : [];
  return [...overview(found, ""), ...note];
}

/** The overview, and an account of each sender. `bold` marks headings. */
export function full(found: Senders<SenderSummary>, width: number, bold: (text: string) => string): string[] {
  const lines = found.senderCount === 1 ? [] : ["", ...overview(found, "; --all shows them")];
  for (const sender of found.senders) lines.push("", bold(direction(sender)), ...account(sender, width));
  return lines;
}

function overview({ senders, senderCount, tcpFrames }: Senders, advice: string): string[] {
  if (senderCount === 0)
    return [tcpFrames === 0 ? "There are no TCP frames to analyse." : "No connection carried data."];
  const others = senderCount - senders.length;
  return [...table(senders), ...(others > 0 ? [`and ${counted(others, "smaller sender")}${advice}`] : [])];
}

function table(senders: readonly SenderOutline[]): string[] {
  const isShown = ([title, , cell]: (typeof COLUMNS)[number]): boolean =>
    !OPTIONAL.includes(title) || senders.some((sender: SenderOutline): boolean => cell(sender) !== undefined);
  const columns = COLUMNS.filter(isShown).map(([title, align, cell]: (typeof COLUMNS)[number]): string[] => {
    const cells = [title, ...senders.map((sender: SenderOutline): string => cell(sender) ?? UNKNOWN)];
    const width = cells.reduce((widest: number, text: string): number => Math.max(widest, text.length), 0);
    return cells.map((text: string): string => (align === "left" ? text.padEnd(width) : text.padStart(width)));
  });
  return columns[0].map((_: string, row: number): string =>
    columns
      .map((column: string[]): string => column[row])
      .join("  ")
      .trimEnd(),
  );
}

function serverName({ server_name: name }: SenderOutline): string | undefined {
  const text = name && printable(name);
  return text && text.length > LONGEST_NAME ? `...${text.slice(3 - LONGEST_NAME)}` : text;
}

function direction(sender: SenderOutline): string {
  return `${endpoint(sender.src, sender.src_port)} -> ${endpoint(sender.dst, sender.dst_port)}`;
}
