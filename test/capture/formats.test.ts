import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { parseAddress } from "../../src/capture/ip-address.js";
import { InputError } from "../../src/index.js";
import { blocks, pack, pcap, pcapHeader } from "../support/files.js";
import { hex, join } from "../support/headers.js";
import { inPieces, read } from "../support/read.js";
import { transfer } from "../support/transfer.js";

const bytes = hex("0102030405");
const b = blocks();

describe("pcap", () => {
  it.each([
    ["microseconds", {}, 123_456_000],
    ["big-endian", { littleEndian: false }, 123_456_000],
    ["nanoseconds", { magic: 0xa1b23c4d }, 123_456],
    ["big-endian nanoseconds", { magic: 0xa1b23c4d, littleEndian: false }, 123_456],
    ["modified records", { magic: 0xa1b2cd34 }, 123_456_000],
    ["version 2.2, whose lengths are swapped", { minor: 2 }, 123_456_000],
    ["Nokia's records", { extra: 4 }, 123_456_000],
    ["Red Hat 6.1's records", { extra: 8, littleEndian: false }, 123_456_000],
    ["SuSE 6.3's records", { magic: 0xa1b2cd34, extra: 4 }, 123_456_000],
    ["AIX's clock and link type", { minor: 2, linkType: 6 }, 123_456],
    ["an FCS length beside the link type", { linkType: 0x24000001 }, 123_456_000],
  ])("is read with %s", async (_, format, nanoseconds) => {
    const packet = { bytes, seconds: 4_000_000_000, wireLength: 60 };
    const { frames } = await read(pcap(Array(2).fill({ ...packet, fraction: 123_456 }), format));
    expect(frames).toMatchObject([1, 2].map((number) => ({ ...packet, number, nanoseconds, linkType: 1 })));
  });

  it.each([0, 4, 8])("with %i more bytes in a record's header is told from its first records", async (extra) => {
    for (const count of [1, 2, 11]) {
      const frames = transfer().slice(0, count);
      for (const seconds of [0, 1_700_000_000]) {
        const packets = frames.map((bytes, i) => ({ bytes, seconds, fraction: i * 100 }));
        expect(await read(inPieces(pcap(packets, { extra }), () => 61))).toEqual(await read(pcap(packets)));
      }
    }
  });

  it("may have no packets", async () => {
    expect(await read(pcapHeader())).toMatchObject({ frames: [], warnings: [] });
  });
});

describe.each([true, false])("pcapng with littleEndian %s", (littleEndian) => {
  const b = blocks(littleEndian);

  it.each([
    [undefined, 1_700_000_000_999_999n, 1_700_000_000, 999_999_000],
    [9, 1_700_000_000_999_999_999n, 1_700_000_000, 999_999_999],
    [9, 18_000_000_000_000_000_001n, 18_000_000_000, 1],
    [3, 1_700_000_000_001n, 1_700_000_000, 1_000_000],
    [0, 1_700_000_000n, 1_700_000_000, 0],
    [12, 5_000_000_001_999n, 5, 1],
    [0x80 | 10, (1_700_000_000n << 10n) + 256n, 1_700_000_000, 250_000_000],
    [0x80 | 32, (1_700_000_000n << 32n) + (1n << 31n), 1_700_000_000, 500_000_000],
  ])("reads if_tsresol %s exactly", async (resolution, ticks, seconds, nanoseconds) => {
    const described = b.interface(1, resolution === undefined ? [] : [[9, Buffer.from([resolution])]]);
    const { frames } = await read(join(b.section(), described, b.enhanced(bytes, { ticks })));
    expect(frames).toMatchObject([{ seconds, nanoseconds, bytes }]);
  });

  it("adds if_tsoffset, for each interface its own", async () => {
    const offset = (seconds: number) => b.interface(1, [[14, b.numbers([8, seconds])]]);
    const packets = [0, 1].map((id) => b.enhanced(bytes, { id, ticks: 100_000_000n }));
    const { frames } = await read(join(b.section(), offset(1_700_000_000), offset(-40), ...packets));
    expect(frames.map((frame) => frame.seconds)).toEqual([1_700_000_100, 60]);
  });

  it("reads simple and obsolete packet blocks", async () => {
    const interfaces = [b.interface(1, [], 5), b.interface(101)];
    const file = join(
      b.section(),
      ...interfaces,
      b.simple(bytes, 60),
      b.obsolete(bytes, { id: 1, drops: 3, ticks: 2_000_000n }),
    );
    expect((await read(file)).frames).toMatchObject([
      { bytes, wireLength: 60, linkType: 1 },
      { bytes, seconds: 2, linkType: 101 },
    ]);
  });

  it("gives Wireshark 5's process blocks no number, but its other custom blocks one", async () => {
    const custom = (entryType: number) => b.block(0xbad, b.numbers([4, 32622], [4, entryType], [4, 0]));
    const { frames } = await read(join(b.section(), b.interface(), custom(3), b.enhanced(bytes), custom(4)));
    expect(frames).toMatchObject([{ number: 1, bytes }, { number: 2 }]);
  });

  it("starts the interfaces anew in each section, and numbers custom blocks as Wireshark does", async () => {
    const other = blocks(!littleEndian);
    const first = [
      b.section(),
      b.interface(1),
      b.block(4, hex("00000000")),
      b.block(0xbad, hex("00000001")),
      b.enhanced(bytes),
    ];
    const { frames } = await read(join(...first, other.section(), other.interface(101), other.enhanced(bytes)));
    expect(frames).toMatchObject([{ number: 1 }, { number: 2, linkType: 1 }, { number: 3, linkType: 101 }]);
  });
});

describe("input that arrives a byte at a time", () => {
  const capture = pcap(transfer({ segments: 1 }));
  const ng = join(b.section(), b.interface(), ...transfer({ segments: 1 }).map((frame) => b.enhanced(frame)));

  it.each([
    ["pcap", capture],
    ["pcapng", ng],
    ["gzip", gzipSync(capture)],
    ["gzip in two members", join(gzipSync(capture.subarray(0, 99)), gzipSync(capture.subarray(99)))],
    ["gzip with zeros after it", join(gzipSync(capture), Buffer.alloc(600))],
  ])("is read as %s", async (_, file) => {
    const { segments, warnings } = await read(inPieces(file, () => 1));
    expect(segments.map((segment) => segment?.length)).toEqual([0, 0, 0, 1000, 0]);
    expect(warnings).toEqual([]);
  });
});

describe("a file that was cut off", () => {
  const frames = transfer({ segments: 50 });

  it.each([
    ["pcap", pcap(frames)],
    ["pcapng", join(b.section(), b.interface(), ...frames.map((frame) => b.enhanced(frame)))],
  ])("gives all of %s before the cut, and a warning", async (_, file) => {
    for (const missing of [1, 30, 60]) {
      const result = await read(file.subarray(0, -missing));
      expect(result.frames).toHaveLength(102);
      expect(result.warnings).toEqual([expect.stringMatching(/^cut_off: .* 102 whole frames/)]);
    }
  });

  it.each([
    [1, "of its first record"],
    [2, "of a record; the whole frame before it was read"],
  ])("in frame %i says so in good English", async (count, text) => {
    const { warnings } = await read(pcap(frames.slice(0, count)).subarray(0, -1));
    expect(warnings).toEqual([`cut_off: the input ends in the middle ${text}`]);
  });

  it("gives all of gzip before the cut", async () => {
    const stored = gzipSync(pcap(frames), { level: 0 });
    const result = await read(stored.subarray(0, -(8 + 30)));
    expect(result.frames).toHaveLength(102);
    expect(result.warnings[0]).toMatch(/^cut_off: the gzip data ends early/);
  });
});

describe("unusable input", () => {
  const start = join(b.section(), b.interface(), b.enhanced(bytes));
  const changed = (block: Buffer, at: number, value: number) =>
    join(block.subarray(0, at), pack(true, [4, value]), block.subarray(at + 4));

  it.each([
    ["nothing", Buffer.alloc(0), /is empty/],
    ["an empty gzip", gzipSync(""), /is empty/],
    ["text", Buffer.from("hello, world"), /not pcap, pcapng or tshark JSON, but text .* "hello, world"/],
    ["noise", hex("0102030405"), /the bytes at byte 0 are 01 02 03 04.*tshark -r IN/],
    ["xz", hex("fd377a585a00"), /xz -dc/],
    ["a pcap that PowerShell redirected", join(hex("fffe"), Buffer.from("\xd4\xc3\xb2\xa1", "utf16le")), /PowerShell/],
    ["half a pcap header", pcapHeader().subarray(0, 10), /cut off at byte 10/],
    ["half a section header", b.section().subarray(0, 20), /cut off at byte 20/],
    [
      "a wild pcap record",
      join(pcap([bytes]), Buffer.alloc(16, 0x7f)),
      /byte 45: frame 2 claims 2139062143 bytes.*editcap -r IN OUT 1-1/,
    ],
    ["a block that is too short", join(start, changed(b.enhanced(bytes), 4, 8)), /byte 88: a block claims 8 bytes/],
    ["a block past the limit", join(start, changed(b.block(4, bytes), 4, 2 ** 30)), /byte 88: .* 12 to 134217728/],
    [
      "a packet block far longer than its packet",
      join(start, changed(b.enhanced(bytes), 4, 2 ** 24)),
      /byte 88: frame 2 claims 5/,
    ],
    ["lengths that differ", join(start, changed(b.enhanced(bytes), 36, 44)), /starts with length 40 and ends with 44/],
    [
      "a packet larger than its block",
      join(start, changed(b.enhanced(bytes), 20, 9)),
      /claims 9 bytes in a block of 40/,
    ],
    [
      "an option larger than its block",
      join(start, changed(b.enhanced(bytes, { options: [[1, "x"]] }), 36, 0x400001)),
      /too short/,
    ],
    ["an unknown interface", join(start, b.enhanced(bytes, { id: 1 })), /interface 1, which no block describes/],
    ["gzip with junk after it", join(gzipSync(start), Buffer.from("junk")), /damaged gzip.*gzip -dc IN/],
    ["damaged gzip", changed(gzipSync(start), 10, -1), /damaged gzip data after byte \d+/],
  ])("such as %s is refused with the cause", async (_, file, message) => {
    const error = await read(file).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});

describe("parseAddress", () => {
  it.each([
    ["192.0.2.255", "c00002ff"],
    ["::", "0".repeat(32)],
    ["2001:DB8::1", "20010db8000000000000000000000001"],
    ["1:2:3:4:5:6:7:8", "00010002000300040005000600070008"],
    ["::ffff:192.0.2.1", "00000000000000000000ffffc0000201"],
  ])("reads %s", (text, expected) => expect(parseAddress(text)?.toString("hex")).toBe(expected));

  it.each(["", "1.2.3", "1.2.3.256", "example.org", "1::2::3", "1:2:3:4:5:6:7", "1:2:3:4::5:6:7:8", "12345::", ":1"])(
    "refuses %j",
    (text) => expect(parseAddress(text)).toBeUndefined(),
  );
});
