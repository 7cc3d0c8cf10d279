import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { InputError, summarize } from "../../src/index.js";
import { folder, hasTshark } from "../support/command.js";
import { wifi } from "../support/encapsulations.js";
import { pack, parseBlocks, pcap } from "../support/files.js";
import { hex, join, u16, u32 } from "../support/headers.js";
import { annotated, read, rows } from "../support/read.js";
import { transfer } from "../support/transfer.js";

const frames = transfer();
const plain = pcap(frames);
const expected = await rows(plain);

/** RFC 1761. */
const snoop = join(
  Buffer.from("snoop\0\0\0"),
  hex("00000002 00000004"),
  ...frames.map((bytes, i) => {
    const header = [bytes.length, bytes.length, 24 + bytes.length + 2, 0, 1_700_000_000, i * 1000];
    return join(...header.map(u32), bytes, Buffer.alloc(2));
  }),
);

/** Its first byte, the lowest of a time, is a bracket. */
const erf = join(
  ...frames.map((bytes, i) => {
    const time = pack(true, [4, Math.round((i / 1000) * 2 ** 32) + 0x5b], [4, 1_700_000_000]);
    return join(time, hex("0204"), u16(18 + bytes.length), u16(0), u16(bytes.length), u16(0), bytes);
  }),
);

/** Network Monitor 2.1, in which each record ends with its own media type. */
function netmon(records: [media: number, bytes: Buffer][]) {
  const bodies = records.map(([media, bytes], i) =>
    join(pack(true, [8, i * 1000], [4, bytes.length], [4, bytes.length]), bytes, pack(true, [2, media])),
  );
  const offsets = bodies.map((_, i) => 128 + join(...bodies.slice(0, i)).length);
  const date = [2023, 11, 2, 14, 22, 13, 20, 0].map((value): [number, number] => [2, value]);
  const header = pack(
    true,
    [1, 1],
    [1, 2],
    [2, 1],
    ...date,
    [4, 128 + join(...bodies).length],
    [4, offsets.length * 4],
  );
  const table = offsets.map((offset) => pack(true, [4, offset]));
  return join(Buffer.from("GMBU"), header, Buffer.alloc(96), ...bodies, ...table);
}
const ethernet = frames.map((bytes): [number, Buffer] => [1, bytes]);
const NETWORK_INFO: [number, Buffer] = [0xfffb, Buffer.alloc(4)];

describe.runIf(hasTshark)("with Wireshark installed", () => {
  const written = spawnSync("editcap", ["-F"], { encoding: "utf8" });
  const types = [...`${written.stdout}${written.stderr}`.matchAll(/^ {4}(\S+) - /gm)].map(([, type]) => type);

  it("every format that editcap writes is read as tshark reads it", async () => {
    const here = folder({ plain });
    let readable = 0;
    for (const type of types.filter((name) => here.shell(`editcap -F ${name} plain ${name}`).status === 0)) {
      const json = here.shell(`tshark -r ${type} -T json`);
      const ours = await rows(here.path(type)).catch((thrown) => thrown);
      // Wireshark cannot read some of its own files, and then only our own reader can.
      if (json.status === 0) expect(ours, type).toEqual(await rows(json.bytes));
      else if (!(ours instanceof InputError)) expect(ours, type).toEqual(expected);
      if (ours.length === frames.length) readable++;
    }
    expect(readable).toBeGreaterThan(15);
  });

  it.each([
    ["snoop", snoop],
    ["gzipped snoop", gzipSync(snoop)],
    ["ERF", erf],
    ["Network Monitor", netmon(ethernet)],
  ])("%s is read from a file, a pipe and standard input, and leaves nothing behind", async (_, capture) => {
    const here = folder({ "-in": capture, plain });
    const { stdout } = here.run(["packets", "plain"]);
    for (const line of ["tcplens packets -- -in", "cat ./-in | tcplens packets -", "tcplens packets - < -in"]) {
      expect(here.shell(`export TMPDIR=$PWD; ${line}`), line).toMatchObject({ status: 0, stdout, stderr: "" });
    }
    expect(readdirSync(here.cwd).sort()).toEqual(["-in", "plain"]);
  });

  it("Network Monitor's own records keep their frame numbers, and the packets their bytes", async () => {
    const capture = netmon([NETWORK_INFO, ...ethernet]);
    expect((await rows(capture)).map((row) => row.frame)).toEqual(frames.map((_, i) => i + 2));
    const written = parseBlocks((await annotated(capture)).file).flatMap((block) => block.packet?.bytes ?? []);
    expect(written.slice(1)).toEqual(frames);
  });

  it("a link layer that only Wireshark decodes is analysed beside one that we do", async () => {
    const radio = join(hex("02 2000"), Buffer.alloc(29), wifi("0801"));
    const capture = netmon([...ethernet, [6, radio]]);
    expect((await read(capture)).segments.at(-1)).toMatchObject({ seq: 77, length: 100 });
    expect((await rows(capture)).length).toBe(frames.length + 1);
    expect((await annotated(capture)).warnings).toEqual([expect.stringMatching(/^headers_rebuilt: only Wireshark/)]);
  });

  it("LZ4 is unpacked", async () => {
    // One block that is stored as it is.
    const lz4 = join(hex("04224d18 6040 82"), pack(true, [4, 2 ** 31 + plain.length]), plain, Buffer.alloc(4));
    expect(await rows(lz4)).toEqual(expected);
  });

  it("a cut is a warning, and damage an error", async () => {
    expect(await summarize(snoop.subarray(0, -30))).toMatchObject({
      frames: frames.length - 1,
      warnings: [expect.stringMatching(/^cut_off: /)],
    });
    await expect(summarize(join(snoop, Buffer.alloc(40, 0x7f)))).rejects.toThrow(/Wireshark says .* damaged/);
  });

  it.each([
    ["a picture", fileURLToPath(new URL("../../docs/images/report.png", import.meta.url))],
    ["endless zeros", "/dev/zero"],
  ])("%s is still refused", async (_, path) => {
    await expect(summarize(path)).rejects.toThrow(/not pcap, pcapng or tshark JSON/);
  });
});

describe.runIf(process.platform === "linux")("without Wireshark", () => {
  it.each([
    ["Sun snoop", snoop],
    ["Endace ERF", erf],
    ["Network Monitor", netmon([NETWORK_INFO, ...ethernet])],
  ])("the message names %s and a command that works", async (name, capture) => {
    const here = folder({ IN: capture });
    const { status, stderr } = here.shell("PATH=/nowhere tcplens packets IN");
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(`${name} capture.*: tshark -r IN`) });
    if (!hasTshark) return;
    here.shell(stderr.slice(stderr.indexOf("tshark -r IN")));
    expect(await rows(here.path("OUT.json"))).toHaveLength(frames.length);
  });

  it("the message names a compression, and how to unpack it", () => {
    expect(folder({ IN: hex("28b52ffd 0000") }).shell("PATH=/nowhere tcplens packets IN").stderr).toContain("zstd -dc");
  });
});
