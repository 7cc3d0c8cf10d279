import { describe, expect, it } from "vitest";
import { hasTshark, sample, tshark } from "../support/command.js";
import { blocks, type Option, parseBlocks, pcap } from "../support/files.js";
import { ethernet, hex, join } from "../support/headers.js";
import { annotated, read } from "../support/read.js";
import { transfer } from "../support/transfer.js";

const OURS = expect.stringMatching(/^tcplens\/1\b/);
const arp = ethernet(Buffer.alloc(29, 1), 0x0806);
const [syn, synAck, ack, data] = transfer();

describe.each([true, false])("annotating pcapng with littleEndian %s", (littleEndian) => {
  const b = blocks(littleEndian);
  const foreignOptions: Option[] = [
    [1, "Grüße from a colleague"],
    [2, b.numbers([4, 1])],
    [1, "tcplens/one is not ours"],
    [2989, hex("00007ed9 010203")],
  ];
  const untouched = [
    b.interface(1, [[2, "eth0"]]),
    b.block(4, hex("00000000")),
    b.block(0x0a, join(b.numbers([4, 0x544c534b], [4, 3]), hex("616263"))),
    b.block(0xbad, hex("00007ed9 01")),
    b.block(0x12345, hex("0102")),
    b.enhanced(arp, { options: foreignOptions }),
    b.enhanced(arp),
  ];
  const statistics = b.block(5, Buffer.alloc(12));
  const packets = [
    b.enhanced(syn, { options: foreignOptions }),
    statistics,
    b.obsolete(synAck, { drops: 2 }),
    b.simple(ack),
  ];
  const input = join(b.section([[1, "taken at noon"]], 12345), ...untouched, ...packets, statistics);

  it("copies what is not ours byte for byte, in its place", async () => {
    const output = parseBlocks((await annotated(input)).file).map((block) => block.whole);
    expect(output.slice(1, 8)).toEqual(untouched);
    expect([output[9], output[12]]).toEqual([statistics, statistics]);
    expect(output).toHaveLength(13);
  });

  it("adds one comment to each TCP packet, after the options that it has", async () => {
    const output = parseBlocks((await annotated(input)).file);
    expect(output[8].options.slice(0, -1)).toEqual(foreignOptions.map(([code, value]) => [code, Buffer.from(value)]));
    expect(output[8].comments.at(-1)).toEqual(OURS);
    expect(output[10]).toMatchObject({ type: 2, comments: [OURS], packet: { bytes: synAck } });
    expect(output[11]).toMatchObject({ type: 6, comments: [OURS], packet: { bytes: ack } });
  });

  it("adds a comment to the section, whose stated length no longer holds", async () => {
    const [section] = parseBlocks((await annotated(input)).file);
    expect(section.comments).toEqual(["taken at noon", OURS]);
    expect(section.whole.subarray(16, 24)).toEqual(Buffer.alloc(8, 0xff));
  });

  it("warns of a simple packet block, which has no time", async () => {
    expect((await annotated(input)).warnings).toEqual([expect.stringMatching(/^no_time: 1 of/)]);
  });

  it("changes nothing the second time", async () => {
    const once = (await annotated(input)).file;
    expect((await annotated(once)).file).toEqual(once);
  });

  it("removes our old comments from flows that are no longer chosen", async () => {
    const again = await annotated((await annotated(input)).file, { ports: [80] });
    expect(
      parseBlocks(again.file)
        .slice(1)
        .flatMap((block) => block.comments),
    ).not.toContainEqual(OURS);
  });
});

it("keeps a section header within the 2,048 bytes that Wireshark 4.0 reads from a pipe without aborting", async () => {
  const b = blocks();
  const header = async (bytes: number) =>
    parseBlocks((await annotated(join(b.section([[2, "x".repeat(bytes)]]), b.interface()))).file)[0];
  // About what dumpcap says of itself and the machine.
  expect((await header(300)).comments[0]).toContain("\nreason: ");
  for (let bytes = 0; bytes <= 1700; bytes += 100) expect((await header(bytes)).whole.length).toBeLessThanOrEqual(2048);
});

describe("annotating pcap", () => {
  it.each([
    [0xa1b2c3d4, 999_999, 4_000_000_000_999_999n],
    [0xa1b23c4d, 999_999_999, 4_000_000_000_999_999_999n],
  ])("keeps the clock of magic %d to the last tick", async (magic, fraction, ticks) => {
    const input = pcap([{ bytes: data.subarray(0, 61), wireLength: data.length, seconds: 4e9, fraction }], { magic });
    const { file } = await annotated(input);
    expect(parseBlocks(file)[2].packet).toEqual({ bytes: data.subarray(0, 61), wireLength: data.length, ticks });
    expect((await read(file)).frames).toEqual((await read(input)).frames);
  });

  it("passes an unknown link type through", async () => {
    const input = pcap([hex("010203")], { linkType: 249, littleEndian: false });
    const { file, comments, warnings } = await annotated(input);
    expect((await read(file)).frames).toEqual((await read(input)).frames);
    expect({ comments, warnings }).toEqual({ comments: 0, warnings: [expect.stringContaining("USBPcap")] });
  });

  it("keeps a packet that is larger than a page of output", async () => {
    const huge = ethernet(Buffer.alloc(3_000_001, 9), 0x88b5);
    const { file } = await annotated(pcap([syn, huge, synAck], { snapLength: 4_000_000 }));
    expect(parseBlocks(file)[3].packet?.bytes.equals(huge)).toBe(true);
  });

  it.runIf(hasTshark)("leaves every frame as Wireshark saw it", async () => {
    const fields = ["number", "time_epoch", "len", "cap_len", "md5_hash"].map((name) => `-eframe.${name}`);
    const view = (file: Buffer) => tshark(file, "-oframe.generate_md5_hash:TRUE", "-Tfields", ...fields).toString();
    const input = sample("linux-cubic-tails/middle");
    expect(view((await annotated(input)).file)).toBe(view(input));
  });
});
