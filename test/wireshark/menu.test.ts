import { cpSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { samplePath } from "../support/command.js";
import { blocks, type Option, parseBlocks } from "../support/files.js";
import { TSHARK } from "./dissectors.js";
import { ROOT, Sandbox } from "./sandbox.js";

const box = new Sandbox();
const TAILS = samplePath("linux-cubic-tails/middle");
const PACKAGE = box.path(`it's "$HOME" \`é\` ; $&`);
const CLI = join(PACKAGE, "dist/cli.js");
const tool = (name: string, ...args: string[]) => box.output(join(dirname(TSHARK as string), name), args);

/** Clicks the menu item, and returns what the plugin asked of the window, as lists of words. */
function analyse(capture: string, stopAt?: number) {
  const driver = join(ROOT, "test/wireshark/menu-driver.lua");
  const args = ["installed.lua", ...(stopAt ? [stopAt] : [])].map((arg) => `-Xlua_script1:${arg}`);
  const output = tool("tshark", "-q", "-r", capture, "-X", `lua_script:${driver}`, ...args);
  const calls = output.split("\n").map((line) => line.split("\t"));
  const result = calls[0][0] === "open" ? calls[0][1] : "";
  onTestFinished(() => rmSync(result, { force: true }));
  return { output, calls, result };
}

const fields = (file: string, ...names: string[]) =>
  tool("tshark", "-r", file, "-Tfields", ...names.map((n) => `-e${n}`));

describe.runIf(TSHARK && process.platform !== "win32")("Tools > tcplens > Analyse This Capture", () => {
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
    expect(calls).toEqual([["open", result, ""], ["filter", "tcp.len > 0"], ["apply"], [""]]);
    expect(fields(result, "frame.comment")).toBe(fields(box.make("direct.pcapng", "annotate", TAILS), "frame.comment"));
    expect(statSync(result).mode & 0o077).toBe(0);
    expect(statSync(result.replace(".tcplens.pcapng", ""), { throwIfNoEntry: false })).toBeUndefined();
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
