import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { FIELDS } from "../../src/annotation/fields.js";
import { parseCsv, type Row } from "../accuracy/corpus.js";
import { samplePath } from "../support/command.js";
import { blocks, isRemark, type Option, parseBlocks } from "../support/files.js";
import { DISSECTORS, type Dissector, inWiregasm, items, PLUGIN, TSHARK } from "./dissectors.js";
import { ROOT, Sandbox } from "./sandbox.js";

const box = new Sandbox();
const NAMES = FIELDS.map((field) => field.name);

// Written by the first release, with the CSV that it printed. Never regenerate these.
const FORMAT_1 = join(ROOT, "test/wireshark/fixtures/format-1.pcapng.gz");
const FORMAT_1_ROWS = parseCsv(gunzipSync(readFileSync(FORMAT_1.replace("pcapng", "csv"))).toString());

let captures = 0;

/** A capture with a frame for each argument, which is that frame's comment or comments. */
function commented(...frames: (string | string[])[]) {
  const pcapng = blocks();
  const packets = frames.map((comments) => {
    const options = [comments].flat().map((comment): Option => [1, Buffer.from(comment, "latin1")]);
    return pcapng.enhanced(Buffer.alloc(14), { options });
  });
  const file = box.path(`commented-${captures++}.pcapng`);
  writeFileSync(file, Buffer.concat([pcapng.section(), pcapng.interface(), ...packets]));
  return file;
}

/** Wireshark spells some numbers in its own way (1.2e-05), so numbers are compared as numbers. */
const parsed = (cell: string) => (cell === "" || Number.isNaN(Number(cell)) ? cell : Number(cell));

async function expectFields(wireshark: Dissector, file: string, rows: Row[], names: string[]) {
  const shown = await wireshark.values(file, ["frame.number", ...names.map((name) => `tcplens.${name}`)]);
  expect(shown.map((cells) => cells.map(parsed))).toEqual(
    rows.map((row) => ["frame", ...names].map((name) => parsed(row[name]))),
  );
  expect(await wireshark.matches(file, "_ws.lua.error")).toEqual([]);
}

describe.each(DISSECTORS)("the plugin in $name", (wireshark) => {
  it.each(["linux-cubic-tails/receiver", "ns2-sack-after/middle"])("shows what packets prints for %s", async (name) => {
    const annotated = box.make("out.pcapng", "annotate", samplePath(name));
    const rows = parseCsv(box.tcplens("packets", samplePath(name)).stdout);
    await expectFields(wireshark, annotated, rows, NAMES);

    // A filter gets only the fields that it names, by another path through the plugin than the whole tree.
    const wanted = rows.filter((row) => row.state !== "slow_start" && Number(row.cwnd) > 3 && Number(row.rtt) > 0.01);
    expect(wanted.length).toBeGreaterThan(10);
    expect(
      await wireshark.matches(annotated, 'tcplens.state != "slow_start" && tcplens.cwnd > 3 && tcplens.rtt > 0.01'),
    ).toEqual(wanted.map((row) => Number(row.frame)));
  });

  it("shows every field of a capture annotated in format 1", async () => {
    const names = Object.keys(FORMAT_1_ROWS[0]).slice(6);
    expect(names).toHaveLength(15);
    await expectFields(wireshark, FORMAT_1, FORMAT_1_ROWS, names);
  });

  it("writes a tree with units and meanings", async () => {
    const file = commented(
      [],
      "tcplens/1 state=slow_start cwnd=14.5 cwnd_basis=lower_bound in_flight=1 rtt=0.0412 trigger=1 trigger_delay=0.000012 frame=2",
    );
    const lines = (await wireshark.tree(file, 2)).map((line) => line.replace(/^\[(.*)\]$/, "$1")).filter(Boolean);
    expect(lines.slice(-8)).toEqual([
      "TCP Sender Inference, slow start, cwnd at least 14.5, RTT 41.2 ms",
      "State: slow_start (the window grows by about one segment for each segment acknowledged)",
      "Congestion window: 14.5 segments",
      "Basis of the window: lower_bound (it is only known to be at least this large)",
      "In flight: 1 segment",
      "Round-trip time: 0.0412 seconds",
      "Released by the ACK in frame: 1",
      "Time since that ACK: 0.000012 seconds",
    ]);
  });

  it("matches its protocol on every frame, alone and beside a field", async () => {
    const file = commented("tcplens/1 cwnd=3", "tcplens/1 cwnd=4", [], "tcplens/1 lost=1");
    expect(await wireshark.matches(file, "tcplens")).toEqual([1, 2, 4]);
    expect(await wireshark.matches(file, "tcplens && !tcplens.cwnd")).toEqual([4]);
  });

  it("marks what is modelled, in the tree and for columns", async () => {
    const file = commented(
      "tcplens/1 cwnd=14 cwnd_basis=modelled cwnd_low=11.5 cwnd_high=16.2 rtt=0.04 rtt_basis=modelled",
      "tcplens/1 cwnd=14 cwnd_basis=observed rtt=0.04 rtt_basis=lower_bound",
    );
    expect((await wireshark.tree(file, 1)).join()).toContain("Inference, cwnd about 14 (11-17), RTT about 40.0 ms");
    const marked = (cwnd: string, rtt: string) => `tcplens.cwnd_text == "${cwnd}" && tcplens.rtt_text == "${rtt}"`;
    expect(await wireshark.matches(file, marked("~14 (11-17)", "~40.0 ms"))).toEqual([1]);
    expect(await wireshark.matches(file, marked("14", ">=40.0 ms"))).toEqual([2]);
  });

  it("gives findings and warnings as fields and expert items, and their text stays text", async () => {
    const finding = `100% %s ${"long ".repeat(60)}cwnd=9 end`;
    const sender = "tcplens/1 sender=[::1]:1 receiver=[::2]:2 server_name=%n\x1b sender.bytes=5000000000 sender.lost=3";
    const file = commented(
      ["tcplens/1 lost=1", sender, `tcplens/1 finding: ${finding}`, "tcplens/1 warning: gap: some"],
      [sender, "tcplens/1 finding: alone", "tcplens/1 later: unknown"],
      "tcplens/1 capture: cut_off: event=duplicate",
    );
    const frames = {
      [`tcplens.finding == "${finding}" && tcplens.lost == 1 && tcplens.warning == "gap: some"`]: [1],
      'tcplens.sender.bytes > 4e9 && tcplens.sender.lost == 3 && tcplens.server_name == "%n "': [1, 2],
      'tcplens.expert.finding && _ws.expert.message contains "%n : 100% %s long"': [1],
      "tcplens.expert.capture && !tcplens.event": [3],
      "tcplens.cwnd || tcplens.expert.duplicate || _ws.lua.error": [],
    };
    for (const [filter, numbers] of Object.entries(frames))
      expect(await wireshark.matches(file, filter)).toEqual(numbers);
    expect((await wireshark.tree(file, 1)).filter((line) => /^(long )+cwnd=9 end$/.test(line))).toHaveLength(1);
  });

  it("links to a trigger only while frames have their numbers", async () => {
    const file = commented(
      [],
      "tcplens/1 cwnd=5 trigger=1 frame=2",
      "tcplens/1 cwnd=6 trigger=2 frame=40",
      "tcplens/1 cwnd=7 trigger=2",
    );
    expect(await wireshark.matches(file, "tcplens.trigger")).toEqual([2]);
    expect(await wireshark.matches(file, "tcplens.cwnd")).toEqual([2, 3, 4]);
    expect((await wireshark.tree(file, 3)).join("\n")).toContain("frame: 2 of the original capture");
  });

  it("finds its comment among others, and skips keys but not words that it does not know", async () => {
    const file = commented(
      ["look here: cwnd=99", "tcplens/1 pacing_rate=7 cwnd=3 flavor=copa", "tcplens/1 cwnd=4"],
      "see tcplens/1 cwnd=5",
      "tcplens/10 cwnd=6",
      "tcplens/1 max_cwnd=9 cwnd_bytes=1448",
    );
    expect(await wireshark.values(file, ["tcplens.cwnd", "tcplens.flavor"])).toEqual([
      ["3", "copa"],
      ["", ""],
      ["", ""],
      ["", ""],
    ]);
  });

  it("leaves out each damaged value, keeps the rest, and raises no error", async () => {
    const damaged = [
      ...["", "=", "nan", "inf", "1e999", "0x10", "1.2.3", "--1", "12abc", "9".repeat(400), "%s%d", "\xff\xfe"].map(
        (value) => `cwnd=${value} rtt=${value} cwnd_bytes=${value} trigger=${value} frame=${value}`,
      ),
      "cwnd_bytes=4294967296 trigger=0 needless=0",
      "cwnd_bytes=1.5 trigger=-1 needless=256 state=%1 event=",
      "cwnd ".repeat(12_000),
    ];
    const file = commented(...damaged.map((pairs) => `tcplens/1 ${pairs} lost=2`));
    const rows = damaged.map((_, index) => ({
      ...Object.fromEntries(NAMES.map((name) => [name, ""])),
      frame: String(index + 1),
      lost: "2",
    }));
    await expectFields(wireshark, file, rows, NAMES);
  });

  it("raises expert items, also when nothing asks for its fields", async () => {
    const file = commented(
      "tcplens/1 retransmission=timeout needless=1",
      "tcplens/1 retransmission=after_timeout event=duplicate_ack",
      "tcplens/1 event=duplicate",
      "tcplens/1 event=capture_gap",
    );
    const raised = { timeout: [1], needless: [1], duplicate: [3], capture_gap: [4] };
    for (const [name, frames] of Object.entries(raised)) {
      expect(await wireshark.matches(file, `tcplens.expert.${name}`)).toEqual(frames);
    }
    expect(await wireshark.matches(file, '_ws.expert.message contains "timer fired"')).toEqual([1]);
  });
});

describe("the plugin", () => {
  it("feeds I/O graphs", async () => {
    const peaks = await inWiregasm(FORMAT_1, (session, lib) => {
      const request = new lib.MapInput();
      request.set("graph0", "max:tcplens.cwnd");
      request.set("filter0", "tcplens.cwnd");
      request.set("interval", "1000");
      return items(session.iograph(request).iograph.get(0).items);
    });
    const inSecond = (second: number) =>
      FORMAT_1_ROWS.filter((row) => Math.floor(Number(row.time) - Number(FORMAT_1_ROWS[0].time)) === second);
    expect(peaks.length).toBeGreaterThan(10);
    expect(peaks).toEqual(
      peaks.map((_, second) => expect.closeTo(Math.max(0, ...inSecond(second).map((row) => Number(row.cwnd))))),
    );
  });

  it.runIf(TSHARK)("drops the links of a subset that tshark saved, from the first gap on", () => {
    const tshark = (...args: string[]) => box.output(TSHARK as string, ["-X", `lua_script:${PLUGIN}`, ...args]);
    tshark("-r", FORMAT_1, "-Y", "frame.number != 100", "-w", "subset.pcapng");
    const linked = tshark("-r", "subset.pcapng", "-Y", "tcplens.trigger", "-Tfields", "-eframe.number");
    const before = FORMAT_1_ROWS.filter((row) => row.trigger && Number(row.frame) < 100);
    expect(linked.trim().split(/\s+/)).toEqual(before.map((row) => row.frame));
  });
});

describe("a capture annotated in format 1", () => {
  it("is annotated again with every comment replaced", () => {
    const [section, , ...packets] = parseBlocks(readFileSync(box.make("again.pcapng", "annotate", FORMAT_1)));
    expect(section.comments).toHaveLength(1);
    expect(packets.map((packet) => packet.comments.filter((text) => !isRemark(text)).length)).toEqual(
      FORMAT_1_ROWS.map(() => 1),
    );
  });
});

describe("in a locale with a decimal comma", () => {
  const compiled = TSHARK && box.run("localedef", ["-i", "de_DE", "-f", "UTF-8", box.path("de_DE.UTF-8")]).status === 0;
  const shown = (locale: string, ...args: string[]) => {
    const tshark = [TSHARK as string, "-X", `lua_script:${PLUGIN}`, "-r", FORMAT_1, ...args];
    return box.output("env", [`LOCPATH=${box.folder}`, `LC_ALL=${locale}`, ...tshark]);
  };

  it.runIf(compiled)("the plugin reads and writes every number as in any other", () => {
    const filter = ["-Y", "tcplens.rtt > 0.001 && tcplens.cwnd && tcplens.trigger_delay", "-Tfields", "-eframe.number"];
    expect(shown("de_DE.UTF-8", ...filter)).toBe(shown("C", ...filter));
    const ours = (locale: string) => shown(locale, "-O", "tcplens").match(/^(\[?TCP Sender| {4}).*/gm);
    expect(ours("de_DE.UTF-8")).toEqual(ours("C"));
    expect(ours("C")).toContainEqual(expect.stringMatching(/RTT \d+\.\d+ ms/));
  });
});
