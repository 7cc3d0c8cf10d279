import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { endpoint, printable } from "../../annotation/units.js";
import { packageFile } from "../../version.js";
import type { ReportData, SenderReport } from "./data.js";

/** The whole report as one HTML document that fetches nothing. */
export function renderPage(data: ReportData): string {
  const uplot = (file: string): string => readFileSync(createRequire(import.meta.url).resolve(`uplot/${file}`), "utf8");
  const viewer = (file: string): string => readFileSync(packageFile(`dist/output/report/viewer/${file}`), "utf8");
  // The browser hashes a script after it has turned CRLF into LF.
  const script = `/* uPlot\n${uplot("LICENSE")}*/\n${uplot("dist/uPlot.iife.min.js")}\n${viewer("main.js")}`.replace(
    /\r\n/g,
    "\n",
  );
  const hash = createHash("sha256").update(script).digest("base64");
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>${escapeHtml(data.file)} · tcplens</title>
<style>${uplot("dist/uPlot.min.css")}\n${viewer("main.css")}</style>
</head>
<body>
<noscript>
<h1>${escapeHtml(data.file)}</h1>
<p>The plots need JavaScript. The findings:</p>
${[...data.warnings.map(paragraph), ...data.senders.flatMap(findingOf)].join("\n")}
</noscript>
<script type="application/json" id="report">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}

/** For mail programs and file previews, which run no scripts. */
function findingOf({ summary }: SenderReport): string[] {
  const { src, src_port, dst, dst_port, server_name: name, finding, warnings } = summary;
  const sender = `${endpoint(src, src_port)} → ${endpoint(dst, dst_port)}${name ? ` (${printable(name)})` : ""}`;
  return [`${sender}: ${finding}`, ...warnings].map(paragraph);
}

function paragraph(text: string): string {
  return `<p>${escapeHtml(text)}</p>`;
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character: string): string => `&#${character.charCodeAt(0)};`);
}
