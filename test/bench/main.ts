/** `npm run bench`: times the built command against tshark, tcptrace and editcap, and prints a Markdown table. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { parseCount } from "../../src/cli/options.js";
import { CaptureFile } from "./capture-file.js";
import { type Cost, measure } from "./measure.js";
import { everydayPlaylist, playlist, replays } from "./replays.js";
import { offloaded, onePacketConnections, shortConnections, wideWindow } from "./synthetic.js";

const { packets, runs, only, keep, file } = new Command("npm run bench --")
  .option("--packets <count>", "packets in the main capture; the others scale with it", parseCount, 1_000_000)
  .option("--runs <count>", "runs of each command, of which the fastest counts", parseCount, 3)
  .option("--only <text>", "only the measures whose name holds this text", "")
  .option("--keep <folder>", "keep the captures here, and use those that are there already")
  .option("--file <capture>", "use this as the main capture")
  .parse()
  .opts();

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const missing = ["time", "tshark", "tcptrace", "editcap"].filter((program) => spawnSync(program, ["--version"]).error);
if (missing.length > 0) {
  console.error(`Not found: ${missing.join(", ")}. On Debian: apt-get install time tshark tcptrace`);
  process.exit(1);
}
const scratch: string = keep ?? mkdtempSync(join(tmpdir(), "tcplens-bench-"));
mkdirSync(scratch, { recursive: true });
const out = join(scratch, "out.pcapng");

function capture(build: (file: CaptureFile, packets: number) => void, count: number) {
  const path = join(scratch, `${build.name}-${count}.pcap`);
  if (existsSync(path)) return path;
  const file = new CaptureFile(path);
  build(file, count);
  file.close();
  return path;
}

const withPayloads = (file: CaptureFile, count: number) => replays(file, count, { payloads: true });
const withoutTimestamps = (file: CaptureFile, count: number) =>
  replays(file, count, { names: playlist(/^linux-.*-nots-/) });
const everyday = (file: CaptureFile, count: number) => replays(file, count, { names: everydayPlaylist() });

const tcplens = (...args: string[]) => [process.execPath, inProject("dist/cli.js"), ...args];
const annotate = (path: string) => tcplens("annotate", path, "-o", out);
const tshark = (path: string, ...args: string[]) => ["tshark", "-n", "-r", path, ...args];
const tcptrace = (path: string) => ["tcptrace", "-n", "-l", "-r", "-W", path];

/** Each measure gives what it is compared with, our cost, and the cost of that. */
type Measure = () => [against: string, ours: Cost, theirs: Cost];

const compare = (against: string, ours: string[], theirs: string[], count = runs): ReturnType<Measure> => {
  const [first, second] = measure(count, [ours, theirs], out);
  return [against, first, second];
};
const growth = (build: Parameters<typeof capture>[0], count: number): Measure => {
  return () =>
    compare("a quarter of it", annotate(capture(build, count)), annotate(capture(build, Math.round(count / 4))));
};
const main = () => file ?? capture(replays, packets);
const againstTshark = (path: string) => {
  const fields = ["-Tfields", "-etcp.analysis.bytes_in_flight", "-etcp.analysis.ack_rtt"];
  return compare("tshark -T fields", annotate(path), tshark(path, ...fields));
};
const fraction = (divisor: number) => Math.round(packets / divisor);
const filterWith = (plugin: string) => {
  measure(1, [annotate(capture(replays, fraction(5)))], out);
  const ours = tshark(out, `-Xlua_script:${inProject(plugin)}`, "-Ytcplens.cwnd > 1e6");
  return compare("-Y tcp.len, no plugin", ours, tshark(out, "-Ytcp.len > 99999"));
};

const MEASURES: Record<string, Measure> = {
  annotate: () => againstTshark(main()),
  "everyday mix": () => againstTshark(capture(everyday, packets)),
  summary: () => compare("tcptrace -n -l -r -W", tcplens("summary", main()), tcptrace(main())),
  "summary --all": () => compare("tcptrace -n -l -r -W", tcplens("summary", "--all", main()), tcptrace(main())),
  packets: () => compare("annotate", tcplens("packets", main()), annotate(main())),
  "ten times the packets": () => compare("annotate", annotate(capture(replays, packets * 10)), annotate(main()), 1),
  "start-up": () => compare("node -e 0", annotate(capture(replays, 100)), [process.execPath, "-e", "0"], runs * 10),
  "full payloads": () => {
    const path = capture(withPayloads, packets);
    return compare("editcap", annotate(path), ["editcap", path, out]);
  },
  "everyday growth": growth(everyday, packets),
  "no timestamps": growth(withoutTimestamps, packets),
  "wide window": growth(wideWindow, packets),
  offload: growth(offloaded, Math.round(packets / 10)),
  "short connections": growth(shortConnections, Math.round(packets * 1.6)),
  "one-packet connections": growth(onePacketConnections, packets),
  JSON: () => {
    const json = join(scratch, "frames.json");
    const [writing] = measure(1, [tshark(capture(replays, fraction(20)), "-Tjson")], out, json);
    return ["tshark -T json writing it", measure(runs, [annotate(json)], out)[0], writing];
  },
  "plugin filter": () => filterWith("lua-bridge/tcplens.lua"),
  "least plugin": () => filterWith("test/bench/least.lua"),
};

const seconds = (value: number) => `${value.toPrecision(3)} s`;
const row = (...cells: string[]) => console.log(`| ${cells.join(" | ")} |`);

console.log(`${packets} packets, best of ${runs}; Node ${process.version} on ${cpus().length} × ${cpus()[0].model}\n`);
row("measure", "time", "CPU time", "memory", "against", "its time", "ratio");
row(...Array(7).fill("---"));
try {
  for (const [name, run] of Object.entries(MEASURES).filter(([name]) => name.includes(only))) {
    const [against, ours, theirs] = run();
    const ratio = ours.seconds / theirs.seconds;
    const verdict = ratio < 1 ? `${(1 / ratio).toFixed(1)} times as fast` : `${ratio.toFixed(1)} times the time`;
    const memory = `${ours.megabytes.toFixed(0)} MB`;
    row(name, seconds(ours.seconds), seconds(ours.cpuSeconds), memory, against, seconds(theirs.seconds), verdict);
  }
} finally {
  if (!keep) rmSync(scratch, { recursive: true });
}
