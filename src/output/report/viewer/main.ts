// The report's script. It runs in the browser, bundled by `npm run build` and inlined by ../page.ts.

import type { SenderSummary } from "../../../annotation/summary.js";
import { count, counted, printable } from "../../../annotation/units.js";
import type { ReportData, SenderReport } from "../data.js";
import { cards } from "./cards.js";
import { type Child, copyButton, element, list } from "./dom.js";
import { eventTable } from "./event-table.js";
import { endpoints } from "./format.js";
import { Plots } from "./plots.js";
import { reasonTable } from "./reason-table.js";
import { senderTable } from "./sender-table.js";

/** How many round trips are shown on each side of an event. */
const ROUND_TRIPS_AROUND_EVENT: number = 10;

const data: ReportData = JSON.parse(document.getElementById("report")?.textContent ?? "");
const detail: HTMLElement = element("article", "");
let shownPlots: Plots | undefined;

function showSender(sender: SenderReport): void {
  const { summary, filter, frameCount, plot, events, spans } = sender;
  shownPlots?.destroy();
  const plots = new Plots(plot, spans);
  shownPlots = plots;
  const reach = summary.rtt ? ROUND_TRIPS_AROUND_EVENT * summary.rtt.median : summary.duration / 10;
  const show = (time: number): void => plots.focus(time, reach);
  const thinned = `The plots hold ${count(plot.frame.length)} of ${count(frameCount)} frames, with every peak and trough.`;
  const content: Child[] = [
    element(
      "div",
      "toolbar",
      element("h2", "", endpoints(summary)),
      element("span", "note identity", identity(summary)),
      copyButton("Copy display filter", filter),
    ),
    element("p", "finding", summary.finding),
    list("warnings", summary.warnings),
    reasonTable(sender, show),
    plots.root,
    plot.frame.length < frameCount && element("p", "note", thinned),
    cards(summary),
    element("h3", "", "Events"),
    eventTable(events, show),
  ];
  detail.replaceChildren(element("div", "", ...content));
}

function identity({ server_name: name, stream }: SenderSummary): string {
  return [name && printable(name), stream !== undefined && `stream ${stream}`].filter(Boolean).join(" · ");
}

function scope({ senders, senderCount }: ReportData): string {
  if (senderCount === 0) return "No TCP sender with data was found.";
  const all = counted(senderCount, "TCP sender");
  return senders.length < senderCount
    ? `The ${senders.length} largest of ${all}; --port, --host and --stream choose others`
    : all;
}

const credit: string =
  `Inferred from the packets by tcplens ${data.version}. The congestion window (cwnd) is how many segments a sender ` +
  "allows itself in the network. It is observed where the sender filled it, and modelled where the packets do not " +
  "show it; the shaded range is then where it may lie. " +
  "Filters on tcplens fields need the annotated capture and the plugin; frame numbers need neither.";

document.body.append(
  element(
    "main",
    "",
    element("header", "", element("h1", "", data.file), element("p", "note", scope(data))),
    list("warnings", data.warnings),
    data.senders.length > 0 && senderTable(data.senders, showSender),
    detail,
    element("footer", "note", credit),
  ),
);
if (data.senders.length > 0) showSender(data.senders[0]);
