import { leadingReason, type SenderSummary } from "../../../annotation/summary.js";
import { bytes, count, printable, rate, seconds } from "../../../annotation/units.js";
import type { SenderReport } from "../data.js";
import { button, type Child, element } from "./dom.js";
import { decimal, endpoints, type Format, words } from "./format.js";

type Value = string | number | undefined;

interface Column {
  title: string;
  value(summary: SenderSummary): Value;
  /** Only numeric columns have one. */
  format?: Format;
  /** It is left out if no sender has a value. */
  optional?: boolean;
}

const COLUMNS: readonly Column[] = [
  { title: "Sender → receiver", value: endpoints },
  { title: "Server", value: ({ server_name: name }: SenderSummary): Value => name && printable(name), optional: true },
  { title: "Stream", value: (summary: SenderSummary): Value => summary.stream, format: String, optional: true },
  { title: "Data", value: (summary: SenderSummary): Value => summary.bytes, format: bytes },
  { title: "Duration", value: (summary: SenderSummary): Value => summary.duration, format: seconds },
  { title: "Rate", value: (summary: SenderSummary): Value => summary.throughput, format: rate },
  { title: "Mostly", value: (summary: SenderSummary): Value => words(leadingReason(summary)) },
  { title: "RTT", value: (summary: SenderSummary): Value => summary.rtt?.median, format: seconds },
  { title: "Max cwnd", value: (summary: SenderSummary): Value => summary.max_cwnd, format: decimal },
  { title: "Lost", value: (summary: SenderSummary): Value => summary.lost, format: count },
  { title: "Timeouts", value: (summary: SenderSummary): Value => summary.timeouts, format: count },
  { title: "Flavor", value: (summary: SenderSummary): Value => summary.flavor },
];

/** The sortable list of senders. They arrive largest first, and the first starts out selected. */
export function senderTable(senders: SenderReport[], onSelect: (sender: SenderReport) => void): HTMLElement {
  const columns = COLUMNS.filter(
    ({ value, optional }: Column): boolean =>
      !optional || senders.some(({ summary }: SenderReport): boolean => value(summary) !== undefined),
  );
  const rows = new Map<SenderReport, HTMLElement>();
  for (const sender of senders) {
    const row = element("tr", "", ...columns.map((column: Column): Child => cell(column, sender.summary)));
    const select = (): void => {
      for (const other of rows.values()) other.ariaCurrent = other === row ? "true" : null;
      onSelect(sender);
    };
    row.tabIndex = 0;
    row.ariaCurrent = rows.size === 0 ? "true" : null;
    row.addEventListener("click", select);
    row.addEventListener("keydown", (event: KeyboardEvent): void => {
      if (event.key === "Enter") select();
    });
    rows.set(sender, row);
  }
  const body = element("tbody", "", ...rows.values());

  const headers = columns.map((column: Column): HTMLElement => {
    const sort = (): void => {
      // A first click puts the largest numbers, or the first names, on top.
      const descending = header.ariaSort ? header.ariaSort === "ascending" : column.format !== undefined;
      for (const other of headers) other.ariaSort = null;
      header.ariaSort = descending ? "descending" : "ascending";
      const sorted = senders.toSorted((a: SenderReport, b: SenderReport): number =>
        compare(column.value(a.summary), column.value(b.summary), descending),
      );
      body.replaceChildren(...sorted.map((sender: SenderReport): Node => rows.get(sender) as Node));
    };
    const header = element("th", column.format ? "number" : "", button(column.title, sort));
    if (column.title === "Data") header.ariaSort = "descending";
    return header;
  });

  return element("div", "senders", element("table", "", element("thead", "", element("tr", "", ...headers)), body));
}

function cell({ title, value, format }: Column, summary: SenderSummary): HTMLElement {
  const shown = value(summary) ?? "–";
  return element(
    "td",
    format ? "number" : title === "Server" ? "name" : "",
    typeof shown === "number" ? format?.(shown) : shown,
  );
}

/** Unknown values go last in both orders. */
function compare(a: Value, b: Value, descending: boolean): number {
  if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
  const order = typeof a === "number" ? a - Number(b) : a.localeCompare(String(b), "en", { numeric: true });
  return descending ? -order : order;
}
