import { once } from "node:events";
import { readdirSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { folder, sample } from "../support/command.js";
import { parseBlocks, pcap } from "../support/files.js";
import { join } from "../support/headers.js";
import { transfer } from "../support/transfer.js";

/** Its clock is years behind ours. */
const capture = pcap(transfer());
const JUNK = Buffer.from("Connection to 192.0.2.1 closed by remote host.\n");
const eventually = (check: () => void) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

/** Starts a command on a pipe that has given `bytes` and stays open, and waits until the command is at work. */
async function capturing(command: string, bytes = capture) {
  const here = folder({ in: capture });
  const child = here.start([command, "-", "-o", "out"]);
  const seen = { stderr: "" };
  child.stderr.on("data", (piece) => (seen.stderr += piece));
  child.stdin.write(bytes);
  await eventually(() => expect(readdirSync(here.cwd)).toHaveLength(2));
  const ended = once(child, "close");
  const interrupt = async () => {
    child.kill("SIGINT");
    await eventually(() => expect(seen.stderr).toContain("waiting for the capture to end"));
  };
  const expectWhole = () => {
    expect(readdirSync(here.cwd).sort()).toEqual(["in", "out"]);
    expect(here.read("out").equals(here.run([command, "-", "-o", "-"], capture).bytes)).toBe(true);
    expect(seen.stderr).toContain("warning: interrupted: SIG");
  };
  return { child, ended, interrupt, expectWhole };
}

describe("what came from a pipe", () => {
  it.each(["annotate", "packets", "report"])("is kept by %s, with what comes after Ctrl-C", async (command) => {
    const { child, ended, interrupt, expectWhole } = await capturing(command, capture.subarray(0, 500));
    await interrupt();
    child.stdin.end(capture.subarray(500));
    expect(await ended).toEqual([0, null]);
    expectWhole();
  });

  it("is kept at a second Ctrl-C, though the pipe stays open", async () => {
    const { child, ended, interrupt, expectWhole } = await capturing("annotate");
    await interrupt();
    child.kill("SIGINT");
    expect(await ended).toEqual([0, null]);
    expectWhole();
  });

  it.each(["SIGTERM", "SIGHUP"] as const)("is kept at %s, though the pipe stays open", async (signal) => {
    const { child, ended, expectWhole } = await capturing("annotate");
    child.kill(signal);
    expect(await ended).toEqual([null, signal]);
    expectWhole();
  });

  it("is summarised at Ctrl-C", async () => {
    const child = folder().start(["summary", "-"]);
    let stdout = "";
    child.stdout.on("data", (piece) => (stdout += piece));
    // More than a pipe holds, so the command is at work once this is written.
    await new Promise((resolve) => child.stdin.write(pcap(transfer({ segments: 2000 })), resolve));
    child.kill("SIGINT");
    expect(await once(child, "close")).toEqual([0, null]);
    expect(stdout).toContain("4,003 frames, 4,003 TCP, 1 sender");
  });

  it.each(["annotate", "packets", "report"])("is kept by %s when the stream turns bad", (command) => {
    const here = folder();
    expect(here.run([command, "-", "-o", "out"], join(capture, JUNK))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^tcplens: cannot read standard input: damaged .*\d\nWhat came .* is in out\n$/),
    });
    expect(here.read("out").equals(here.run([command, "-", "-o", "-"], capture).bytes)).toBe(true);
  });

  it("is summarised when the stream turns bad", () => {
    const { stdout } = folder().run(["summary", "-"], capture);
    expect(folder().run(["summary", "-"], join(capture, JUNK))).toMatchObject({ status: 1, stdout });
  });

  it("does not replace an older file when the stream turns bad", () => {
    const here = folder({ "out.pcapng.gz": "older", "out.1.pcapng.gz": "older" });
    const { stderr } = here.run(["annotate", "-", "-o", "out.pcapng.gz"], join(capture, JUNK));
    expect(stderr).toContain("is in out.2.pcapng.gz");
    expect(here.read("out.pcapng.gz").toString()).toBe("older");
    expect(parseBlocks(gunzipSync(here.read("out.2.pcapng.gz")))).toHaveLength(13);
  });

  it("leaves no file when the stream is bad from its first frame", () => {
    const here = folder();
    expect(here.run(["annotate", "-", "-o", "out"], join(capture.subarray(0, 24), JUNK)).status).toBe(1);
    expect(readdirSync(here.cwd)).toEqual([]);
  });

  it("is kept as far as there was room", () => {
    const here = folder({ in: sample("linux-cubic-stall/middle") });
    const { stderr } = here.shell("ulimit -f 100; cat in | tcplens annotate - -o out");
    expect(stderr).toBe("tcplens: cannot write out: file too large\nWhat came until then is in out\n");
    expect(here.run(["summary", "out"])).toMatchObject({ status: 0, stdout: expect.stringMatching(/\d{3} frames/) });
  });
});
