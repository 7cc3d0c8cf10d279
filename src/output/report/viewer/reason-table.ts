import type { ReasonSummary } from "../../../annotation/summary.js";
import { percent, seconds } from "../../../annotation/units.js";
import type { SenderReport, Span } from "../data.js";
import { button, type Child, copyButton, element } from "./dom.js";
import { words } from "./format.js";
import { REASON_COLOURS } from "./reason-band.js";

/** Where a sender's time went, with the evidence and the display filter of each reason. It is also the band's key. */
export function reasonTable(sender: SenderReport, onShow: (time: number) => void): HTMLElement | undefined {
  const { reasons } = sender.summary;
  if (reasons.length === 0) return undefined;
  const headers = [
    element("th", "", "Reason"),
    element("th", "number", "Time"),
    element("th", "number", "Share"),
    element("th", ""),
    element("th", "", "Evidence"),
    element("th", "", "First frame"),
    element("th", "", "Wireshark"),
  ];
  const rows = reasons.map((reason: ReasonSummary): Child => reasonRow(reason, sender, onShow));
  return element(
    "table",
    "reasons",
    element("thead", "", element("tr", "", ...headers)),
    element("tbody", "", ...rows),
  );
}

function reasonRow(each: ReasonSummary, sender: SenderReport, onShow: (time: number) => void): HTMLElement {
  const { reason, share } = each;
  const swatch = element("i", "swatch");
  const bar = element("div", "");
  swatch.style.background = bar.style.background = REASON_COLOURS[reason];
  bar.style.width = `${100 * share}%`;
  const start = sender.spans.find((span: Span): boolean => span[2] === reason)?.[0];
  const frame = String(each.first_frame);
  const filter = sender.reasonFilters[reason];
  return element(
    "tr",
    "",
    element("td", "", swatch, words(reason)),
    element("td", "number", seconds(each.seconds)),
    element("td", "number", reason === "idle" ? "–" : percent(share)),
    element("td", "", reason !== "idle" && element("div", "bar", bar)),
    element("td", "evidence", each.text),
    element("td", "", start === undefined ? frame : button(frame, (): void => onShow(start), "link")),
    element("td", "", filter && copyButton("Copy filter", filter)),
  );
}
