import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { ProgressBar } from "../../src/cli/progress.js";
import { folder, sample, samplePath } from "../support/command.js";
import { parseBlocks, pcap } from "../support/files.js";
import { rows } from "../support/read.js";
import { transfer } from "../support/transfer.js";

const small = pcap(transfer());
const twelve = pcap(Array.from({ length: 12 }, (_, i) => transfer({ port: 1000 + i, segments: 1 + i })).flat());
const jsonLines = (text: string) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

describe("annotate", () => {
  it.each([
    ["a.pcap", "a.tcplens.pcapng"],
    ["a.b.PCAPNG.gz", "a.b.tcplens.pcapng"],
    ["trace", "trace.tcplens.pcapng"],
    ["ring.pcap3", "ring.pcap3.tcplens.pcapng"],
  ])("writes %s to %s, and reports on standard error", (input, output) => {
    const here = folder({ [input]: gzipSync(small) });
    const { status, stdout, stderr } = here.run(["annotate", input]);
    expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
    expect(stderr).toContain(`Wrote ${output}: 11 frames, 11 comments`);
    expect(stderr).toMatch(/192\.0\.2\.1:40000 +198\.51\.100\.2:5001 +4 kB/);
    expect(readdirSync(here.cwd).sort()).toEqual([input, output].sort());
  });

  it("writes the same through pipes as through files", () => {
    const here = folder({ "in.pcap": sample("linux-cubic-stall/middle") });
    here.run(["annotate", "in.pcap", "-o", "out"]);
    expect(here.run(["annotate", "-"], here.read("in.pcap")).bytes.equals(here.read("out"))).toBe(true);
    expect(here.shell("tcplens annotate <(cat in.pcap) -o >(cat)").bytes.equals(here.read("out"))).toBe(true);
  });

  it("writes pcapng under a .pcap name, and says so", () => {
    const here = folder({ "in.pcap": small });
    expect(here.run(["annotate", "in.pcap", "-o", "out.pcap"]).stderr).toMatch(
      /warning: output_format: out.pcap is .*pcapng/,
    );
    expect(parseBlocks(here.read("out.pcap"))).toHaveLength(13);
  });

  it("suggests lighter output when it wrote very many comments", () => {
    const here = folder({ "big.pcap": pcap(transfer({ segments: 10_100 })), "small.pcap": small });
    expect(here.run(["annotate", "big.pcap"]).stderr).toMatch(/hint: .*--events-only/);
    expect(here.run(["annotate", "big.pcap", "--events-only"]).stderr).not.toContain("hint");
    expect(here.run(["annotate", "small.pcap"]).stderr).not.toContain("hint");
  });
});

describe("packets", () => {
  const capture = sample("linux-bbr-ipv6/middle");

  it("prints the library's rows as CSV", async () => {
    const [header, ...lines] = folder().run(["packets", "-"], capture).stdout.trimEnd().split("\n");
    const names = header.split(",");
    expect(header).toMatch(/^frame,time,src,src_port,dst,dst_port,state,cwnd,/);
    const expected = (await rows(capture)).map((row) =>
      names.map((name) => row[name as keyof typeof row] ?? "").join(","),
    );
    expect(lines).toEqual(expected);
  });

  it("prints them as JSON Lines", async () => {
    const here = folder({ capture });
    here.run(["packets", "capture", "--json", "-o", "rows.jsonl"]);
    expect(jsonLines(here.read("rows.jsonl").toString())).toEqual(await rows(capture));
  });

  it("prints just the header when no flow is chosen, and says so", () => {
    const { stdout, stderr } = folder().run(["packets", "-", "--port", "1,2", "--port", "3"], small);
    expect(stdout).toMatch(/^frame,.*reason\n$/);
    expect(stderr).toMatch(/no_match: none of the 11 TCP frames/);
  });
});

describe("summary", () => {
  const headings = (text: string) => [...text.matchAll(/^\S+ -> \S+:(\d+)$/gm)].map((match) => Number(match[1]));

  it("shows the ten biggest senders first, and counts the rest", () => {
    const { stdout } = folder({ "in.pcap": twelve }).run(["summary", "in.pcap"]);
    expect(stdout).toMatch(/^in.pcap: 192 frames, 192 TCP, 12 senders\n/);
    expect(headings(stdout)).toEqual([1011, 1010, 1009, 1008, 1007, 1006, 1005, 1004, 1003, 1002]);
    expect(stdout).toContain("and 2 smaller senders; --all shows them");
    expect(stdout).not.toMatch(/undefined|NaN/);
  });

  it("shows as many as asked", () => {
    const here = folder({ "in.pcap": twelve });
    expect(headings(here.run(["summary", "in.pcap", "--all"]).stdout)).toHaveLength(12);
    expect(jsonLines(here.run(["summary", "in.pcap", "--json", "--top", "2"]).stdout)).toMatchObject([
      { bytes: 12_000 },
      { bytes: 11_000 },
    ]);
  });

  it("goes on after a file that it cannot read, and then fails", () => {
    const { status, stdout, stderr } = folder({ a: small, b: twelve }).run(["summary", "--json", "a", "missing", "b"]);
    expect(jsonLines(stdout).map((sender) => sender.file)).toEqual(["a", ...Array(12).fill("b")]);
    expect({ status, stderr }).toEqual({
      status: 1,
      stderr: "tcplens: cannot read missing: no such file or directory\n",
    });
  });

  it("tells where the time went, and the stream", () => {
    const { stdout } = folder().run(["summary", samplePath("linux-cubic-rwnd/receiver")]);
    expect(stdout).toMatch(/^ {2}The receiver's window was too small for the path for 9\d% of/m);
    expect(stdout).toMatch(/^ {2}receive_window +[\d.]+ s +9\d% {2}First at frame \d+\.$/m);
    expect(stdout).toMatch(/^ {2}connection +tcp\.stream == 0$/m);
  });

  it("lets no file name drive the terminal", () => {
    const name = "a\x1b[2Jb";
    const here = folder({ [name]: small });
    expect(here.run(["summary", name]).stdout).toMatch(/^a\\x1b\[2Jb: /);
    expect(here.run(["summary", `${name}c`]).stderr).toContain("a\\x1b[2Jbc");
  });
});

describe("usage", () => {
  it.each([
    [[]],
    [["frob"]],
    [["annotate"]],
    [["packets", "in", "--frob"]],
    [["summary", "in", "--port", "http"]],
    [["summary", "in", "--host", "example.org"]],
    [["summary", "in", "--top", "0"]],
    [["annotate", "in", "--capture", "other"]],
  ])("%j is wrong, with exit code 2", (args) => {
    const { status, stdout, stderr } = folder({ in: small }).run(args);
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
    expect(stderr).toMatch(/\w/);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  it.each([[[]], [["annotate"]], [["packets"]], [["summary"]]])("%j --help has examples", (args) => {
    expect(folder().run([...args, "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Examples:\n.*\n {2}tcplens /),
    });
  });
});

describe("the progress bar", () => {
  it("appears only for long work, and leaves the line clean", () => {
    vi.useFakeTimers({ now: 0 });
    onTestFinished(() => void vi.useRealTimers());
    const written: string[] = [];
    const bar = new ProgressBar({ columns: 80, write: (text) => written.push(text) });
    bar.update({ bytesRead: 1, totalBytes: 100, frames: 1 });
    vi.setSystemTime(1000);
    bar.update({ bytesRead: 25, totalBytes: 100, frames: 1234 });
    vi.setSystemTime(2000);
    bar.update({ bytesRead: 2_500_000, frames: 9 });
    bar.clear();
    const lines = ["[######..................] 25%  1,234 frames  3 s left", "9 frames  2.5 MB", ""];
    expect(written).toEqual(lines.map((line) => `\r\x1b[K${line}`));
  });
});
