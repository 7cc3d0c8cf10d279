import { once } from "node:events";
import { chmodSync, chownSync, existsSync, linkSync, lstatSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { gunzipSync } from "node:zlib";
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
    "tcplens packets in -o /dev/stdout >> in",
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

  it.runIf(process.platform === "linux")("and the output may have names that are not UTF-8", () => {
    const here = folder({ in: small });
    const { status, stdout, stderr } = here.shell(String.raw`mkdir $'d\xfc'; cp in $'d\xfc/é\xe9.pcap'
      tcplens annotate $'d\xfc/é\xe9.pcap' && tcplens packets $'d\xfc/é\xe9.tcplens.pcapng' -o $'\xe8.csv' && cat $'\xe8.csv'`);
    expect({ status, stdout }).toEqual({ status: 0, stdout: here.run(["packets", "in"]).stdout });
    expect(stderr).toContain(String.raw`Wrote d\xfc/é\xe9.tcplens.pcapng`);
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

  it.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("survives %s while a file is read", async (signal) => {
    // Standard input holds the JSON back, so the work is still under way.
    const here = folder({ in: small, out: "older" });
    const child = here.start(["annotate", "-", "--capture", "in", "-o", "out"]);
    child.stdin.write("[   ");
    await eventually(() => expect(readdirSync(here.cwd)).toHaveLength(3));
    child.kill(signal);
    expect(await once(child, "exit")).toEqual([null, signal]);
    untouched(here);
  });

  it("hands its mode to the new one, whatever the umask", () => {
    const here = folder({ in: small, out: "older" });
    chmodSync(here.path("out"), 0o664);
    here.shell("umask 077; tcplens annotate in -o out");
    expect(statSync(here.path("out"))).toMatchObject({ mode: 0o100664, size: expect.toSatisfy((size) => size > 5) });
  });

  it.runIf(process.getuid?.() === 0)("hands its owner and group to the new one", () => {
    const here = folder({ in: small, out: "older" });
    chownSync(here.path("out"), 12, 34);
    expect(here.run(["annotate", "in", "-o", "out"]).status).toBe(0);
    expect(statSync(here.path("out"))).toMatchObject({ uid: 12, gid: 34 });
  });

  it.each(["/dev/stdout >> out", "/dev/stderr 2>> out", "/dev/fd/3 3>> out", "link >> out"])(
    "is added to by -o %s",
    (ending) => {
      const here = folder({ in: small, out: "older" });
      symlinkSync("/dev/stdout", here.path("link"));
      expect(here.shell(`tcplens packets in -o ${ending}`).status).toBe(0);
      expect(here.read("out").toString()).toBe(`older${here.run(["packets", "in"]).stdout}`);
    },
  );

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

  it.each(["annotate", "packets", "report"])("of %s is gzipped if its name says so", (command) => {
    const here = folder({ in: large });
    expect(here.run([command, "in", "-o", "out.gz"]).stderr).not.toContain("warning");
    expect(gunzipSync(here.read("out.gz")).equals(here.run([command, "in", "-o", "-"]).bytes)).toBe(true);
    expect(here.run([command, "in", "-o", "out.zst"]).stderr).toContain("output_format: out.zst is not compressed");
  });

  it("reports running out of room while it is gzipped, and leaves nothing", () => {
    const here = folder({ in: large });
    const result = here.shell("ulimit -f 10; tcplens annotate in -o out.gz");
    expect(result).toMatchObject({ status: 1, stderr: "tcplens: cannot write out.gz: file too large\n" });
    expect(readdirSync(here.cwd)).toEqual(["in"]);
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
});
