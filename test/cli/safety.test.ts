import { once } from "node:events";
import { chmodSync, existsSync, linkSync, lstatSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { describe, expect, it, vi } from "vitest";
import { folder, sample } from "../support/command.js";
import { parseBlocks, pcap, pcapHeader, pcapRecord } from "../support/files.js";
import { ethernet, ipv4, join, tcp } from "../support/headers.js";
import { transfer } from "../support/transfer.js";

const small = pcap(transfer());
const large = sample("linux-cubic-stall/middle");
const eventually = (check: () => void) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

describe("the input", () => {
  it.each([
    "tcplens annotate in -o in",
    "tcplens annotate in -o ./soft",
    "tcplens annotate soft -o hard",
    "tcplens annotate - -o in < in",
    "tcplens annotate in -o - >> in",
    "tcplens annotate empty.json --capture in -o hard",
    "tcplens packets in -o in",
    "tcplens summary in >> in",
  ])("survives %s", (line) => {
    const here = folder({ in: small, "empty.json": "[]" });
    symlinkSync("in", here.path("soft"));
    linkSync(here.path("in"), here.path("hard"));
    expect(here.shell(line)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^tcplens: cannot write .*: it is the input/),
    });
    expect(here.read("in")).toEqual(small);
  });

  it("gives a warning and exit code 0 when it was cut off", () => {
    const here = folder({ in: small.subarray(0, -9) });
    expect(here.run(["annotate", "in", "-o", "out"])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("warning: cut_off"),
    });
    expect(parseBlocks(here.read("out"))).toHaveLength(12);
  });

  it.each([
    ["empty", "tcplens: cannot read empty: it is empty (0 bytes)\n"],
    [".", "tcplens: cannot read .: it is a directory\n"],
  ])("%s gives exit code 1, one line and no output", (name, stderr) => {
    const here = folder({ empty: "" });
    expect(here.run(["annotate", name, "-o", "out"])).toMatchObject({ status: 1, stderr });
    expect(here.run(["packets", name])).toMatchObject({ status: 1, stderr, stdout: "" });
    expect(readdirSync(here.cwd)).toEqual(["empty"]);
  });

  it("is refused at once when it is foreign, although its pipe stays open", async () => {
    const child = folder().start(["summary", "-"]);
    child.stdin.write("not a capture");
    expect(await once(child, "exit")).toEqual([1, null]);
  });
});

describe("an older output", () => {
  const untouched = (here: ReturnType<typeof folder>) => {
    expect(readdirSync(here.cwd).sort()).toEqual(["in", "out"]);
    expect(here.read("out").toString()).toBe("older");
  };

  it("survives damage late in the input", () => {
    const here = folder({ in: join(large, Buffer.alloc(40, 0x7f)), out: "older" });
    const { status, stderr } = here.run(["annotate", "in", "-o", "out"]);
    expect({ status, stderr }).toEqual({
      status: 1,
      stderr: expect.stringContaining(`damaged at byte ${large.length}`),
    });
    untouched(here);
  });

  it("survives running out of room", () => {
    const here = folder({ in: large, out: "older" });
    const result = here.shell("ulimit -f 100; tcplens annotate in -o out");
    expect(result).toMatchObject({ status: 1, stderr: "tcplens: cannot write out: file too large\n" });
    untouched(here);
  });

  it.each(["SIGINT", "SIGTERM"] as const)("survives %s", async (signal) => {
    const here = folder({ in: small, out: "older" });
    const child = here.start(["annotate", "-", "-o", "out"]);
    child.stdin.write(small);
    await eventually(() => expect(readdirSync(here.cwd)).toHaveLength(3));
    child.kill(signal);
    expect(await once(child, "exit")).toEqual([null, signal]);
    untouched(here);
  });

  it("is replaced through a link, which stays one", () => {
    const here = folder({ in: small, out: "older" });
    symlinkSync("out", here.path("link"));
    here.run(["annotate", "in", "-o", "link"]);
    expect(lstatSync(here.path("link")).isSymbolicLink()).toBe(true);
    expect(parseBlocks(here.read("out"))).toHaveLength(13);
  });
});

describe("the output", () => {
  it("is as private as the input", () => {
    const here = folder({ in: small });
    chmodSync(here.path("in"), 0o400);
    here.run(["annotate", "in", "-o", "out"]);
    expect(statSync(here.path("out")).mode & 0o777).toBe(0o600);
  });

  it.each([
    ["nowhere/out", "no such file or directory"],
    [".", "it is a directory; name a file"],
  ])("%s is refused with the cause", (name, cause) => {
    const stderr = `tcplens: cannot write ${name}: ${cause}\n`;
    expect(folder({ in: small }).run(["annotate", "in", "-o", name])).toMatchObject({ status: 1, stderr });
  });

  it.runIf(existsSync("/dev/full"))("reports a full disk behind a redirection", () => {
    const stderr = "tcplens: cannot write standard output: no space left on device\n";
    expect(folder({ in: small }).shell("tcplens packets in > /dev/full")).toMatchObject({ status: 1, stderr });
  });

  it.each(["annotate in -o -", "packets in"])("of %s may be closed early, which ends it quietly", (command) => {
    expect(folder({ in: large }).shell(`tcplens ${command} | head -c 10 | wc -c`)).toMatchObject({
      status: 0,
      stderr: "",
    });
  });
});

describe("a live capture", () => {
  const now = (bytes: Buffer) => pcapRecord({ bytes, seconds: Math.floor(Date.now() / 1000) });

  it("comes out packet by packet while the pipe stays open and silent", async () => {
    const child = folder().start(["annotate", "-", "-o", "-"]);
    const pieces: Buffer[] = [];
    child.stdout.on("data", (piece) => pieces.push(piece));
    const blocksOut = (count: number) =>
      eventually(() => expect(parseBlocks(Buffer.concat(pieces))).toHaveLength(count));

    child.stdin.write(pcapHeader());
    await blocksOut(2);
    const frames = transfer();
    child.stdin.write(join(...frames.slice(0, 4).map(now), now(frames[4]).subarray(0, 20)));
    await blocksOut(6);
    child.stdin.write(now(frames[4]).subarray(20));
    await blocksOut(7);
    child.stdin.end();
    expect(await once(child, "exit")).toEqual([0, null]);
  });

  it("has each sender summarised soon after its connection ends", async () => {
    const child = folder().start(["summary", "--json", "-"]);
    let stdout = "";
    child.stdout.on("data", (piece) => (stdout += piece));
    const reset = ethernet(ipv4(tcp({ dstPort: 22, seq: 4001, flags: 0x04 })));
    child.stdin.write(join(pcapHeader(), ...[...transfer({ port: 80 }), ...transfer({ port: 22 }), reset].map(now)));
    await eventually(() => expect(stdout).toContain('"dst_port":22,'));
    expect(stdout).not.toContain('"dst_port":80,');
    child.stdin.end();
    await eventually(() => expect(stdout).toContain('"dst_port":80,'));
  });

  it("is finished, not lost, when Ctrl-C ends the program that captures", async () => {
    const child = folder().start(["packets", "-"]);
    const seen = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"] as const) child[name].on("data", (piece) => (seen[name] += piece));
    const frames = transfer();
    child.stdin.write(pcapHeader());
    await eventually(() => {
      child.stdin.write(now(frames[0]));
      expect(seen.stdout).toMatch(/^1,/m);
    });
    child.kill("SIGINT");
    await eventually(() => expect(seen.stderr).toContain("waiting for the capture to end"));
    child.stdin.end(now(frames[1]));
    expect(await once(child, "close")).toEqual([0, null]);
    expect(seen.stdout).toContain(",198.51.100.2,5001,192.0.2.1,40000,");
  });
});
