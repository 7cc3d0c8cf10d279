import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { describe, expect, it } from "vitest";
import { usualFolders } from "../../src/wireshark/folders.js";
import { CLI, samplePath } from "../support/command.js";
import { TSHARK } from "./dissectors.js";
import { ROOT, Sandbox } from "./sandbox.js";

const PLUGIN = ".local/lib/wireshark/plugins/tcplens.lua";
const PROFILE = ".config/wireshark/profiles/tcplens";
const PROFILE_FILES = ["colorfilters", "dfilter_buttons", "io_graphs", "preferences", "recent"];
const TAILS = samplePath("linux-cubic-tails/middle");
const isUnix = process.platform !== "win32";

function put(path: string, text: string, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
}

/** Every file under a folder, with its text. */
function filesIn(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, "utf8")]));
}

describe.runIf(isUnix)("install", () => {
  it.each(["as it is", "with no Wireshark on it"])("adds and removes only its own files, PATH %s", (path) => {
    const box = new Sandbox();
    if (path !== "as it is") box.env.PATH = "";
    put(join(box.home, ".config/wireshark/preferences"), "# mine\n");
    put(join(box.home, ".config/wireshark/profiles/work/preferences"), "# mine too\n");
    put(join(box.home, ".local/lib/wireshark/plugins/other.lua"), "-- theirs\n");
    const before = filesIn(box.home);

    expect(box.tcplens("install")).toMatchObject({ status: 0, stdout: "" });
    const ours = [PLUGIN, ...PROFILE_FILES.map((file) => join(PROFILE, file))];
    expect(filesIn(box.home)).toEqual({ ...before, ...Object.fromEntries(ours.map((f) => [f, expect.any(String)])) });

    expect(box.tcplens("install", "--uninstall").status).toBe(0);
    expect(filesIn(box.home)).toEqual(before);
    expect(box.tcplens("install", "--uninstall")).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^Nothing/),
    });
  });

  it("updates the plugin, and keeps changes to the profile", () => {
    const box = new Sandbox();
    box.tcplens("install");
    const fresh = filesIn(box.home);
    put(join(box.home, PLUGIN), "-- older\n");
    put(join(box.home, PROFILE, "preferences"), "# my columns\n");
    rmSync(join(box.home, PROFILE, "io_graphs"));
    box.tcplens("install");
    expect(filesIn(box.home)).toEqual({ ...fresh, [join(PROFILE, "preferences")]: "# my columns\n" });
  });

  it("updates a file of the profile that is as the first release shipped it", () => {
    const box = new Sandbox();
    put(
      join(box.home, PROFILE, "preferences"),
      readFileSync(join(ROOT, "test/wireshark/fixtures/preferences"), "utf8"),
    );
    box.tcplens("install");
    expect(filesIn(box.home)[join(PROFILE, "preferences")]).toContain("tcplens.reason");
  });

  it("replaces a link to a plugin, and leaves the linked file alone", () => {
    const box = new Sandbox();
    put(box.path("checkout.lua"), "-- work in progress\n");
    mkdirSync(dirname(join(box.home, PLUGIN)), { recursive: true });
    symlinkSync(box.path("checkout.lua"), join(box.home, PLUGIN));
    expect(box.tcplens("install").status).toBe(0);
    expect(readFileSync(box.path("checkout.lua"), "utf8")).toBe("-- work in progress\n");
  });

  it("names the path that it cannot write", () => {
    const box = new Sandbox();
    put(join(box.home, ".local"), "a file where a folder should be");
    const stderr = `tcplens: cannot write ${join(box.home, PLUGIN)}: not a directory\n`;
    expect(box.tcplens("install")).toMatchObject({ status: 1, stderr });
  });
});

describe("Wireshark's folders", () => {
  it("follow its rules on Windows", () => {
    expect(usualFolders("win32", { APPDATA: "C:\\Users\\a\\AppData\\Roaming" }, "C:\\Users\\a")).toEqual({
      configuration: "C:\\Users\\a\\AppData\\Roaming\\Wireshark",
      plugins: "C:\\Users\\a\\AppData\\Roaming\\Wireshark\\plugins",
    });
  });

  const setUps: [name: string, folders: string[], variable?: string][] = [
    ["a new home", []],
    ["only the old ~/.wireshark", [".wireshark"]],
    ["the old folder and the new", [".wireshark", ".config/wireshark"]],
    ["XDG_CONFIG_HOME", ["elsewhere"], "XDG_CONFIG_HOME"],
    ["WIRESHARK_CONFIG_DIR", ["elsewhere"], "WIRESHARK_CONFIG_DIR"],
  ];
  it.runIf(TSHARK && isUnix).each(setUps)("are those that tshark names, with %s", (_, folders, variable) => {
    const box = new Sandbox();
    for (const folder of folders) mkdirSync(join(box.home, folder), { recursive: true });
    if (variable) box.env[variable] = join(box.home, "elsewhere");
    const { configuration, plugins } = usualFolders(process.platform, box.env, box.home);
    const named = box.output(TSHARK as string, ["-G", "folders"]).replace(/:\s+/g, ": ");
    expect(named).toContain(`Personal configuration: ${configuration}\n`);
    expect(named).toContain(`Personal Lua Plugins: ${plugins}\n`);
  });
});

describe.runIf(isUnix)("open", () => {
  /** A sandbox whose only program is a `wireshark` that runs this shell script. */
  function withWireshark(script?: string) {
    const box = new Sandbox();
    box.env.PATH = box.path("bin");
    if (script) put(box.path("bin/wireshark"), `#!/bin/sh\n${script}\n`, 0o755);
    symlinkSync(TAILS, box.path("my $upload.pcap.gz"));
    return box;
  }

  it("annotates, installs, and starts Wireshark with the profile", () => {
    const box = withWireshark(`printf '%s\\n' "$@" > arguments`);
    expect(box.tcplens("open", "my $upload.pcap.gz").status).toBe(0);
    expect(readFileSync(box.path("arguments"), "utf8")).toBe("-C\ntcplens\n-r\nmy $upload.tcplens.pcapng\n");
    expect(readFileSync(box.path("my $upload.tcplens.pcapng"), "latin1")).toContain("tcplens/1 state=");
    expect(Object.keys(filesIn(box.home))).toEqual(expect.arrayContaining([PLUGIN, join(PROFILE, "preferences")]));
  });

  it.runIf(process.platform === "linux")("says what to do when there is no Wireshark, and keeps the result", () => {
    const box = withWireshark();
    const { status, stderr } = box.tcplens("open", "my $upload.pcap.gz");
    expect(status).toBe(1);
    expect(stderr).toMatch(/Wireshark was not found.*wireshark\.org.*--wireshark/);
    expect(existsSync(box.path("my $upload.tcplens.pcapng"))).toBe(true);
    expect(filesIn(box.home)).toEqual({});
  });

  it("keeps what came from a pipe in a private folder", () => {
    const box = withWireshark(`printf %s "$4" > shown`);
    box.env.TMPDIR = box.folder;
    box.output("/bin/sh", ["-c", '"$0" "$1" open - < "$2"', process.execPath, CLI, TAILS]);
    const shown = readFileSync(box.path("shown"), "utf8");
    expect(relative(box.folder, shown)).toMatch(/^tcplens-\w+\/capture\.tcplens\.pcapng$/);
    expect(statSync(dirname(shown)).mode & 0o077).toBe(0);
  });

  it("names a --wireshark that does not exist", () => {
    const { status, stderr } = withWireshark().tcplens("open", "my $upload.pcap.gz", "--wireshark", "./shark");
    expect(status).toBe(1);
    expect(stderr).toContain("cannot start ./shark: no such program");
  });

  it("reports a Wireshark that stops at once", () => {
    const { status, stderr } = withWireshark("exit 3").tcplens("open", "my $upload.pcap.gz");
    expect(status).toBe(1);
    expect(stderr).toContain("stopped at once (exit 3)");
  });

  it("starts nothing when the capture cannot be read", () => {
    const box = withWireshark("echo > started");
    expect(box.tcplens("open", "missing.pcap")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("missing"),
    });
    expect(existsSync(box.path("started"))).toBe(false);
  });
});
