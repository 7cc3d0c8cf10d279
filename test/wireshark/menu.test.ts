import {
  cpSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { KEPT_RESULTS } from "../../src/wireshark/shelf.js";
import { samplePath } from "../support/command.js";
import { blocks, type Option, parseBlocks, pcap } from "../support/files.js";
import { exchange, request, transfer } from "../support/transfer.js";
import { TSHARK } from "./dissectors.js";
import { ROOT, Sandbox } from "./sandbox.js";

const box = new Sandbox();
const TAILS = samplePath("linux-cubic-tails/middle");
const PACKAGE = box.path(`it's "$HOME" \`é\` ; $&`);
const CLI = join(PACKAGE, "dist/cli.js");
const tool = (name: string, ...args: string[]) => box.output(join(dirname(TSHARK as string), name), args);

box.env.TMPDIR = box.folder;
box.env.TZ = "Asia/Tokyo";

/** Clicks a menu item, and returns what the plugin asked of the window, as lists of words. */
function click(item: string, capture: string, option?: number | string) {
  const driver = join(ROOT, "test/wireshark/menu-driver.lua");
  const args = ["installed.lua", item, ...(option ? [option] : [])].map((arg) => `-Xlua_script1:${arg}`);
  const output = tool("tshark", "-q", "-r", capture, "-X", `lua_script:${driver}`, ...args);
  const calls = output.split("\n").map((line) => line.split("\t"));
  const result = calls[0][0] === "open" ? calls[0][1] : "";
  return { output, calls, result };
}

const analyse = (capture: string, stopAt?: number) => click("Analyse This Capture", capture, stopAt);

function put(name: string, frames: Buffer[]) {
  writeFileSync(box.path(name), pcap(frames));
  return name;
}

const fields = (file: string, ...names: string[]) =>
  tool("tshark", "-r", file, "-Tfields", ...names.map((n) => `-e${n}`));

describe.runIf(TSHARK && process.platform !== "win32")("Tools > tcplens", () => {
  beforeAll(() => {
    for (const name of ["dist", "lua-bridge", "package.json"]) {
      cpSync(join(ROOT, name), join(PACKAGE, name), { recursive: true });
    }
    symlinkSync(join(ROOT, "node_modules"), join(PACKAGE, "node_modules"));
    box.output(process.execPath, [CLI, "install"]);
    // Moved out of the plugin folder, so that only the driver loads it.
    renameSync(join(box.home, ".local/lib/wireshark/plugins/tcplens.lua"), box.path("installed.lua"));
  });

  it("opens what annotate makes of the file, privately and with the display filter, from an awkward path", () => {
    const { calls, result } = analyse(TAILS);
    expect(calls.slice(0, 4)).toEqual([
      ["open", result, ""],
      ["filter", "tcp.len > 0"],
      ["apply"],
      ["window", expect.any(String)],
    ]);
    expect(fields(result, "frame.comment")).toBe(fields(box.make("direct.pcapng", "annotate", TAILS), "frame.comment"));
    expect(statSync(result).mode & 0o077).toBe(0);
  });

  it("names the copy by its time and server, and keeps the newest few and any that was saved again", () => {
    const capture = put("named.pcap", exchange(request("../a b.example")));
    const { result: saved } = analyse(capture);
    expect(basename(saved)).toBe("2023-11-15_0713_..-a-x20b.example.tcplens.pcapng");
    utimesSync(saved, 1.5, 1.5);
    const later = Array.from({ length: KEPT_RESULTS + 1 }, () => {
      return box.tcplens("menu", "analyse", capture).stdout.trim().replace("result: ", "");
    });
    expect(readdirSync(dirname(saved)).sort()).toEqual([saved, ...later.slice(1)].map((path) => basename(path)).sort());
  });

  it("opens a report in the browser", () => {
    const [[action, url]] = click("Report", put("report.pcap", exchange(request("b.example")))).calls;
    expect(action).toBe("browse");
    expect(readFileSync(new URL(url), "utf8")).toMatch(/<title>[^<]*2023-11-15_0713_b\.example/);
  });

  it("lists the senders, the largest first, and filters to one, also in a subset", () => {
    const frames = [2, 9, 1, 5].flatMap((segments, port) => transfer({ port, segments }));
    const annotated = box.make("four.pcapng", "annotate", put("four.pcap", frames));
    const { output } = click("Senders", annotated, "Show 2");
    expect(output.match(/\d\. .*/g)?.filter((line) => line.includes("->"))).toEqual(
      [1, 3, 0, 2].map((port, rank) => `${rank + 1}. 192.0.2.1:40000 -> 198.51.100.2:${port}`),
    );
    expect(output).toMatch(/^ {4}9 kB, [\d.]+ Mbit\/s, RTT .* ms, 0 of 9 segments lost, flavor\s+\w+\n {4}[A-Z]/m);
    expect(output).toMatch(/\nfilter\ttcp.stream == 3\napply\n$/);
    tool("editcap", annotated, "subset.pcapng", "1-7");
    const filter = click("Senders", "subset.pcapng", "Show 1").calls.at(-3)?.[1] as string;
    expect(tool("tshark", "-r", "subset.pcapng", "-Y", filter, "-Tfields", "-etcp.stream")).toBe("0\n".repeat(21));
    expect(click("Senders", annotated, "Show Another").output).toContain("filter\ttcp.stream == 2");
  });

  it("keeps nanoseconds, lengths, bytes, comments and a second link type", () => {
    tool("editcap", "-F", "nsecpcap", "-t", "0.000000123", TAILS, "nano.pcap");
    tool("editcap", "-a", "5:café, see here", "nano.pcap", "noted.pcapng");
    tool("editcap", "-r", "-L", "-C", "14", "-T", "rawip", samplePath("linux-cubic-rwnd/sender"), "raw.pcapng", "1-50");
    tool("mergecap", "-w", "mixed.pcapng", "noted.pcapng", "raw.pcapng");
    const { result } = analyse("mixed.pcapng");

    const kept = ["frame.time_epoch", "frame.len", "frame.cap_len", "frame.encap_type"];
    expect(fields(result, ...kept)).toBe(fields("mixed.pcapng", ...kept));
    expect(fields(result, ...kept)).toMatch(/123\t.*\t1\n[\s\S]*\t7\n/);
    const bytes = (file: string) => parseBlocks(readFileSync(file)).flatMap((block) => block.packet?.bytes ?? []);
    expect(bytes(result)).toEqual(bytes(box.path("mixed.pcapng")));
    expect(fields(result, "frame.comment")).toContain("café, see here,tcplens/1 ");
  });

  it("opens nothing when the pass over the packets is stopped", () => {
    expect(analyse(TAILS, 100).output).toMatch(/^failure\t[\s\S]*stopped at frame 100 of \d+\.\n$/);
  });

  it("copies a comment of several lines once, though newer Wiresharks give its lines too", () => {
    const b = blocks();
    const capture = (comments: string[]) => {
      const packet = b.enhanced(Buffer.alloc(14), { options: comments.map((text): Option => [1, text]) });
      writeFileSync(box.path("lines.pcapng"), Buffer.concat([b.section(), b.interface(), packet]));
      return "lines.pcapng";
    };
    const comments = ["x", "a\n\nb\n", "c\nd"];
    const isNewer = fields(capture(comments), "frame.comment").startsWith("x,a,");
    // An older one is given the lines as comments of their own, which looks the same from Lua.
    const { result } = analyse(capture(isNewer ? comments : comments.toSpliced(1, 0, "a", "a", "", "b")));
    expect(parseBlocks(readFileSync(result))[2].comments).toEqual(comments);
  });

  it("shows the command's warnings", () => {
    tool("editcap", "-T", "user0", TAILS, "foreign.pcapng");
    expect(analyse("foreign.pcapng").output).toMatch(/^window\t[\s\S]*link type 147/m);
  });

  it("asks for a capture when there are no packets", () => {
    tool("editcap", "-r", TAILS, "empty.pcapng", "99999");
    expect(analyse("empty.pcapng").output).toMatch(/^failure\t[\s\S]*Open a capture first/);
  });

  it("shows the message of a command that fails, and says what to do when it is gone", () => {
    const working = readFileSync(CLI);
    onTestFinished(() => writeFileSync(CLI, working));
    writeFileSync(CLI, 'console.error("tcplens: no space left on device"); process.exit(1);');
    expect(analyse(TAILS).output).toMatch(/^failure\t[\s\S]*no space left on device/);
    rmSync(CLI);
    expect(analyse(TAILS).output).toMatch(/^failure\t[\s\S]*Run `tcplens install` again/);
  });
});
