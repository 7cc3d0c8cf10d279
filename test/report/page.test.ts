import { copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import type { ReportData } from "../../src/output/report/data.js";
import { renderPage } from "../../src/output/report/page.js";
import { samplePath } from "../support/command.js";
import { pcap } from "../support/files.js";
import { transfer } from "../support/transfer.js";
import { wiregasm } from "../wireshark/dissectors.js";
import { Sandbox } from "../wireshark/sandbox.js";

const CHROMIUM = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
  .find(existsSync);

const box = new Sandbox();
const STALL = samplePath("linux-cubic-stall/middle");

function dataOf(page: string): ReportData {
  return JSON.parse(readFileSync(page, "utf8").match(/id="report">(.*)<\/script>/)?.[1] ?? "");
}

function reportOf(frames: Buffer[]) {
  writeFileSync(box.path("made.pcap"), pcap(frames));
  return box.make("made.html", "report", "made.pcap");
}

describe("report", () => {
  it("writes beside its input what summary and packets say, and not where the input lay", () => {
    copyFileSync(STALL, box.path("upload.pcap.gz"));
    expect(box.tcplens("report", box.path("upload.pcap.gz"))).toMatchObject({ status: 0, stdout: "" });
    const page = box.path("upload.tcplens.html");
    expect(readFileSync(page, "utf8")).not.toContain(box.folder);

    const [{ summary, plot }] = dataOf(page).senders;
    expect({ file: STALL, ...summary }).toEqual(JSON.parse(box.tcplens("summary", "--json", STALL).stdout));
    const rows = box
      .tcplens("packets", "--json", STALL)
      .stdout.trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(plot.frame.length).toBeGreaterThan(7000);
    expect(plot.cwnd).toEqual(plot.frame.map((frame) => rows[frame - 1].cwnd ?? null));
  });

  it.each(["ns2-newreno-ftp/receiver", "linux-bbr-ipv6/sender"])(
    "has filters that find the events of %s",
    async (name) => {
      const annotated = box.make("out.pcapng", "annotate", samplePath(name));
      const [{ events, filter, frameCount }] = dataOf(box.make("out.html", "report", samplePath(name))).senders;
      expect((await wiregasm.matches(annotated, filter)).length).toBeGreaterThanOrEqual(frameCount);
      expect(events.length).toBeGreaterThan(3);
      for (const { filter, count, occurrences } of events) {
        const found = await wiregasm.matches(annotated, filter);
        expect(found, filter).toHaveLength(count);
        expect(found.slice(0, occurrences.length), filter).toEqual(occurrences.map(([frame]) => frame));
      }
    },
  );

  it("has a filter for each reason of each end, and spans that agree with the summary", async () => {
    const web = samplePath("everyday-cubic-web/sender");
    const annotated = box.make("out.pcapng", "annotate", web);
    const rows = box
      .tcplens("packets", "--json", web)
      .stdout.trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const [server, client] = dataOf(box.make("out.html", "report", web)).senders;
    expect(server.filter).toBe("tcp.stream == 0");
    const found = [];
    for (const [reason, filter] of [server, client].flatMap(({ reasonFilters }) => Object.entries(reasonFilters))) {
      for (const frame of await wiregasm.matches(annotated, filter)) found.push([frame, reason]);
    }
    expect(found.sort(([a], [b]) => a - b)).toEqual(
      rows.filter((row) => row.reason).map((row) => [row.frame, row.reason]),
    );

    const { seconds } = server.summary.reasons.find(({ reason }) => reason === "response_time");
    const shown = server.spans.reduce(
      (sum, [from, to, reason]) => sum + (reason === "response_time" ? to - from : 0),
      0,
    );
    expect(shown).toBeCloseTo(seconds, 1);
  });
});

describe.runIf(CHROMIUM)("the report in Chromium", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: CHROMIUM });
  });
  afterAll(() => browser?.close());

  /** Opens a page, and fails the test if it logs an error or asks for anything but itself. */
  async function open(file: string, javaScriptEnabled = true) {
    const context = await browser.newContext({
      offline: true,
      javaScriptEnabled,
      viewport: { width: 1280, height: 1400 },
    });
    await context.grantPermissions(["clipboard-read", "clipboard-write"]);
    const page = await context.newPage();
    const url = pathToFileURL(file).href;
    const problems: string[] = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => problems.push(message.text()));
    page.on("request", (request) => request.url() === url || problems.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(problems).toEqual([]);
    });
    await page.goto(url);
    return page;
  }

  const settled = (page: Page) =>
    page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

  async function pointAt(page: Page, chart: number, share: number) {
    await settled(page);
    const area = await page.locator(".u-over").nth(chart).boundingBox();
    if (!area) throw new Error(`chart ${chart} is not shown`);
    await page.mouse.move(area.x + share * area.width, area.y + area.height / 2);
    await settled(page);
  }

  /** The time that the readout gives at a point of a chart. */
  async function timeAt(page: Page, chart: number, share: number) {
    await pointAt(page, chart, share);
    return Number((await page.innerText(".readout")).match(/^Frame \d+ at ([\d.]+) s/)?.[1]);
  }

  it("shows the finding, and draws cwnd over bands of state", async () => {
    const file = box.make("stall.html", "report", STALL);
    const page = await open(file);
    expect(await page.innerText(".finding")).toBe(dataOf(file).senders[0].summary.finding);
    expect(await page.locator(".u-legend .u-label").allInnerTexts()).toEqual(
      expect.arrayContaining([
        "cwnd, observed",
        "ssthresh",
        "in flight",
        "RTT, observed",
        "resent: fast",
        "resent: timeout",
      ]),
    );
    await settled(page);
    const colours = await page.$eval(".uplot canvas", (canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return [...new Set(new Uint32Array(data.buffer))];
    });
    const [observed, slowStart, timeoutRecovery] = [0xffbf5f1f, 0xffdcf3dc, 0xffd0d0fb];
    expect(colours).toEqual(expect.arrayContaining([observed, slowStart, timeoutRecovery]));
    expect(await page.innerText("main")).not.toMatch(/undefined|NaN|null/);
  });

  it("breaks the time down by reason, in a table and in a band that follows the zoom", async () => {
    const file = box.make("stall.html", "report", STALL);
    const [{ summary, reasonFilters }] = dataOf(file).senders;
    const page = await open(file);
    expect(await page.locator(".reasons .evidence").allInnerTexts()).toEqual(summary.reasons.map(({ text }) => text));
    const timeoutPixels = async () => {
      await settled(page);
      return page.$eval(".band canvas", (canvas) => {
        // Reading one canvas twice draws a warning.
        const copy = new OffscreenCanvas(canvas.width, 1).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, 1);
        return new Uint32Array(data.buffer).filter((colour) => colour === 0xff2d27c1).length;
      });
    };
    const whole = await timeoutPixels();
    expect(whole).toBeGreaterThan(100);
    const row = page.locator(".reasons tr", { hasText: /^timeout/ });
    await row.getByRole("button", { name: "Copy filter" }).click();
    await row.getByText("Copied").waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(reasonFilters.timeout);
    await row.locator(".link").click();
    expect(await timeoutPixels()).toBeGreaterThan(1.3 * whole);
  });

  it("shows a modelled window with its range", async () => {
    const page = await open(box.make("wifi.html", "report", samplePath("everyday-cubic-nots-wifi/receiver")));
    expect(await page.locator(".u-legend .u-label").allInnerTexts()).toEqual(
      expect.arrayContaining(["cwnd, modelled", "range of cwnd", "RTT, modelled"]),
    );
    await pointAt(page, 0, 0.6);
    expect(await page.innerText(".readout")).toMatch(/cwnd [\d.]+ \(modelled, [\d.]+ to [\d.]+\)/);
  });

  it.each([true, false])("keeps a server's name as text, and shows warnings, scripts on: %s", async (scripts) => {
    const data = dataOf(box.make("tails.html", "report", samplePath("linux-cubic-tails/sender")));
    Object.assign(data.senders[0].summary, {
      server_name: "</script><img/src=x>\u202egro",
      warnings: ["offload: <b>"],
    });
    writeFileSync(box.path("name.html"), renderPage(data));
    const page = await open(box.path("name.html"), scripts);
    expect(await page.innerText("body")).toContain("</script><img/src=x>\\u{202e}gro");
    expect(await page.innerText("body")).toContain("offload: <b>");
    expect(await page.locator("img").count()).toBe(0);
  });

  it("zooms all the plots together, and out again", async () => {
    const page = await open(box.make("stall.html", "report", STALL));
    const [from, to, end] = [await timeAt(page, 0, 0.4), await timeAt(page, 0, 0.6), await timeAt(page, 2, 0.9)];
    await pointAt(page, 0, 0.4);
    await page.mouse.down();
    await pointAt(page, 0, 0.6);
    await page.mouse.up();
    for (const chart of [0, 1, 2]) {
      expect(await timeAt(page, chart, 0.01)).toBeCloseTo(from, 1);
      expect(await timeAt(page, chart, 0.99)).toBeCloseTo(to, 1);
    }
    await page.getByRole("button", { name: "Zoom out" }).click();
    expect(await timeAt(page, 2, 0.9)).toBe(end);
  });

  it("goes to an event, and copies its filter", async () => {
    const file = box.make("stall.html", "report", STALL);
    const timeouts = dataOf(file).senders[0].events.find(({ title }) => title === "Retransmission: timeout");
    const [frame] = timeouts.occurrences[0];
    const page = await open(file);
    const row = page.locator(".events tr", { hasText: timeouts.title });
    await row.getByRole("button", { name: "Copy", exact: true }).click();
    await row.getByText("Copied").waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(timeouts.filter);

    await row.getByRole("button", { name: String(frame) }).click();
    await pointAt(page, 0, 0.5);
    expect(await page.innerText(".readout")).toMatch(new RegExp(`^Frame ${frame} .*resent: timeout`));
  });

  it("lists the largest sender first, sorts, and shows the one that is chosen", async () => {
    const page = await open(
      reportOf([
        ...transfer({ client: "192.0.2.10", segments: 9 }),
        ...transfer({ client: "192.0.2.9", segments: 1 }),
        ...transfer({ client: "2001:db8::1", server: "2001:db8::2", segments: 30 }),
      ]),
    );
    const column = (index: number) => page.locator(`.senders td:nth-child(${index})`).allInnerTexts();
    expect(await column(3)).toEqual(["30 kB", "9 kB", "1 kB"]);
    expect(await page.innerText("h2")).toBe("[2001:db8::1]:40000 → [2001:db8::2]:5001");
    await page.getByRole("button", { name: /^Data/ }).click();
    expect(await column(3)).toEqual(["1 kB", "9 kB", "30 kB"]);
    await page.getByRole("button", { name: /^Sender/ }).click();
    expect(await column(3)).toEqual(["30 kB", "1 kB", "9 kB"]);
    await page.getByRole("cell", { name: "1 kB" }).click();
    expect(await page.innerText("h2")).toBe("192.0.2.9:40000 → 198.51.100.2:5001");
    expect(await page.innerText("main")).not.toMatch(/undefined|NaN|null/);
  });

  it("says so when nobody sent data", async () => {
    const page = await open(reportOf(transfer({ segments: 0 })));
    expect(await page.innerText("header")).toContain("No TCP sender");
  });

  it.runIf(process.platform !== "win32").each([true, false])(
    "keeps a name as text, scripts on: %s",
    async (scripts) => {
      const name = `<!--<script> <img src=x onerror="console.log('ran')"> &amp; $&.pcap.gz`;
      copyFileSync(samplePath("linux-cubic-tails/sender"), box.path(name));
      const file = box.make("named.html", "report", name);
      const page = await open(file, scripts);
      expect(await page.locator("h1").allTextContents()).toEqual([name]);
      expect(await page.title()).toBe(`${name} · tcplens`);
      expect(await page.locator("img").count()).toBe(0);
      expect(await page.innerText("body")).toContain(dataOf(file).senders[0].summary.finding);
    },
  );
});
