import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { MAX_DEPTH, MAX_RECORD_BYTES } from "../../src/capture/json/records.js";
import { LINK_RETRY, OPTIONS_CUT } from "../../src/decode/segment.js";
import { InputError, UsageError } from "../../src/index.js";
import { ownComments, parseBlocks, pcap } from "../support/files.js";
import { ethernet, hex, ipv4, join, tcp } from "../support/headers.js";
import { annotated, inPieces, read, rows } from "../support/read.js";
import { transfer } from "../support/transfer.js";

/** One frame as `-T json -e` has it. */
const FIELDS = {
  "frame.time_epoch": "1700000000.123456789",
  "ip.src": "192.0.2.1",
  "ip.dst": "198.51.100.2",
  "tcp.srcport": "40000",
  "tcp.dstport": "5001",
  "tcp.seq_raw": "4000000000",
  "tcp.ack_raw": "1000",
  "tcp.flags": "0x0018",
  "tcp.window_size_value": "502",
  "tcp.len": "1448",
  "tcp.options": "0101050a000007d000000bb8",
};
const SEGMENT = {
  src: "192.0.2.1",
  dstPort: 5001,
  seq: 4e9 | 0,
  ack: 1000,
  flags: 0x18,
  window: 502,
  length: 1448,
  sack: [2000, 3000],
};

type Changes = Record<string, unknown>;
const layers = (changes: Changes = {}) => ({ ...FIELDS, ...changes });
const text = (...frames: Changes[]) =>
  JSON.stringify(
    frames.map((frame) => ({ _source: { layers: layers(frame) } })),
    null,
    2,
  );
const json = (...frames: Changes[]) => Buffer.from(text(...frames));
const first = async (changes: Changes) => (await read(json(changes))).segments[0];

describe("shapes and encodings", () => {
  const plain = text({ "frame.comment": "Grüße" });
  const flat = Object.fromEntries(Object.entries(FIELDS).map(([key, value]) => [key.replaceAll(".", "_"), [value]]));
  const numbers = layers({ "tcp.srcport": 40000, "tcp.flags": 24, "tcp.len": 1448 });

  it.each([
    ["an array", Buffer.from(plain)],
    ["-T ek", Buffer.from(`{"index":{"_type":"doc"}}\n${JSON.stringify({ timestamp: "1", layers: flat })}\n`)],
    ["bare layers, one on each line", Buffer.from(`${JSON.stringify(FIELDS)}\n`)],
    ["an object around the array", Buffer.from(`{"packets":${plain}}`)],
    ["numbers for strings", Buffer.from(JSON.stringify([{ layers: numbers }]))],
    ["leading blank lines", Buffer.from(`\r\n\r\n\r\n${plain}`)],
    ["UTF-8 with a byte-order mark and CRLF", Buffer.from(`\ufeff${plain.replaceAll("\n", "\r\n")}`)],
    ["UTF-16LE, as PowerShell writes", Buffer.from(`\ufeff${plain}`, "utf16le")],
    ["UTF-16LE without the mark", Buffer.from(plain, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${plain}`, "utf16le").swap16()],
    ["gzip", gzipSync(plain)],
  ])("include %s", async (_, file) => {
    for (const input of [file, inPieces(file, () => 1)]) {
      const expected = {
        frames: [{ seconds: 1_700_000_000, nanoseconds: 123_456_789, segment: SEGMENT }],
        warnings: [],
      };
      expect(await read(input)).toMatchObject(expected);
    }
  });

  it("include no packets at all", async () => {
    expect(await read(Buffer.from("[\n\n]\n"))).toMatchObject({ frames: [], warnings: [] });
  });

  it.each([
    ["2023-11-14T22:13:20.123456789Z", 1_700_000_000, 123_456_789],
    ["2023-11-14T23:13:20.5+0100", 1_700_000_000, 500_000_000],
    ["11533-05-06T19:33:20.537600000Z", 301_790_000_000, 537_600_000],
    ["318857-05-20T17:46:40.000001000Z", 10_000_000_000_000, 1000],
    ["1700000000", 1_700_000_000, 0],
    ["18446744073204.126329000", 18_446_744_073_204, 126_329_000],
  ])("include the time %s, which is written exactly", async (time, seconds, nanoseconds) => {
    const { file } = await annotated(json({ "frame.time_epoch": time }));
    expect((await read(file)).frames).toMatchObject([{ seconds, nanoseconds }]);
  });
});

describe("rebuilt headers", () => {
  const separate = {
    "tcp.options": undefined,
    "tcp.ack": "1",
    "tcp.options.sack_le": ["1001", "11"],
    "tcp.options.sack_re": ["2001", "21"],
  };

  it("turn relative SACK edges into raw ones, keeping repeated keys", async () => {
    const repeated =
      '"tcp.options.sack_le":"1001","tcp.options.sack_re":"2001","tcp.options.sack_le":"11","tcp.options.sack_re":"21"';
    const file = Buffer.from(
      text({ "tcp.options": undefined, "tcp.ack": "1", here: 0 }).replace('"here": 0', repeated),
    );
    expect((await read(file)).segments[0]?.sack).toEqual([2000, 3000, 1010, 1020]);
  });

  it("stay relative when tshark is too old for raw numbers", async () => {
    const old = {
      ...separate,
      "tcp.options": FIELDS["tcp.options"],
      "tcp.seq_raw": undefined,
      "tcp.ack_raw": undefined,
      "tcp.seq": "7",
    };
    expect(await first(old)).toMatchObject({ seq: 7, ack: 1, sack: [1001, 2001, 11, 21] });
  });

  it("mark options as cut when the header is longer than the fields explain", async () => {
    const stamps = { "tcp.options": undefined, "tcp.options.timestamp.tsval": "5", "tcp.options.timestamp.tsecr": "6" };
    expect(await first({ ...stamps, "tcp.hdr_len": "32" })).toMatchObject({
      tsVal: 5,
      tsEcr: 6,
      quirks: 0,
      length: 1448,
    });
    expect(await first({ ...stamps, "tcp.hdr_len": "44" })).toMatchObject({
      tsVal: 5,
      quirks: OPTIONS_CUT,
      length: 1448,
    });
  });

  it("take the IP header under TCP in a tunnel", async () => {
    const tunnel = {
      "ip.src": ["10.0.0.1", "192.0.2.1"],
      "ip.dst": ["10.0.0.2", "198.51.100.2"],
      "ipv6.src": "::1",
      "ipv6.dst": "::2",
    };
    expect(await first({ ...tunnel, "frame.protocols": "eth:ip:ipv6:ip:tcp" })).toMatchObject({ src: "192.0.2.1" });
    expect(await first({ ...tunnel, "frame.protocols": "eth:ip:ip:ipv6:tcp" })).toMatchObject({ src: "::1" });
  });

  it.each([
    ["eth:ethertype:mpls:tcp", {}, "192.0.2.1"],
    ["eth:ip:gre:mpls:tcp", { "ip.src": ["10.0.0.1", "192.0.2.1"], "ip.dst": ["10.0.0.2", "192.0.2.2"] }, "192.0.2.1"],
    ["eth:mpls:gre:ip:tcp", { "ip.src": ["10.0.0.1", "192.0.2.1"], "ip.dst": ["10.0.0.2", "192.0.2.2"] }, "192.0.2.1"],
    ["eth:ip:gre:mpls:tcp", { "ipv6.src": "::1", "ipv6.dst": "::2" }, "::1"],
  ])("find the IP header that newer Wiresharks leave out of %s", async (protocols, addresses, src) => {
    expect(await first({ ...addresses, "frame.protocols": protocols })).toMatchObject({ src });
  });

  it("stand in for bytes of a link type that only Wireshark knows", async () => {
    expect(await first({ frame_raw: "0102", "frame.encap_type": "126" })).toMatchObject(SEGMENT);
  });

  it("keep a comment of several lines once, though newer Wiresharks give its lines too", async () => {
    const repeated = ["x", "a", "a", "", "b", "a\n\nb\n", "c\nd"];
    const { file } = await annotated(json({ "frame.comment": repeated }));
    expect(ownComments(file).slice(0, -1)).toEqual(["x", "a\n\nb\n", "c\nd"]);
  });

  it("leave out TCP quoted in ICMP", async () => {
    const { segments, warnings } = await read(
      json({ "frame.protocols": "eth:ip:icmp:ip:tcp" }, { "icmp.type": "3" }, {}),
    );
    expect({ segments, warnings }).toMatchObject({ segments: [undefined, undefined, SEGMENT], warnings: [] });
  });

  it("keep a length that the IP header cannot hold, or that the frame's length belies", async () => {
    expect(await first({ "tcp.len": "180000", "frame.len": "180100" })).toMatchObject({ length: 180_000 });
    expect(
      await first({ "tcp.len": "62", "frame.len": "128", "ip.len": "1500", "ip.proto": "6", "tcp.hdr_len": "32" }),
    ).toMatchObject({
      length: 1448,
    });
  });

  it.each(["1", true, "True"])("keep a Wi-Fi retry spelled %j", async (retry) => {
    expect(await first({ "wlan.fc.retry": retry })).toMatchObject({ quirks: LINK_RETRY });
  });

  it("are announced, and keep the frame's comments", async () => {
    const { file, warnings } = await annotated(json({ "frame.comment": ["Grüße", "tcplens/1 cwnd=999"] }));
    expect(warnings).toEqual([expect.stringMatching(/^headers_rebuilt: .* -x .* --capture/)]);
    expect(ownComments(file)).toEqual(["Grüße", expect.stringMatching(/^tcplens\/1(?!.*999)/)]);
  });

  it("keep the frame numbers of filtered JSON in rows", async () => {
    const found = await rows(json({ "frame.number": "7" }, { "frame.number": "12" }));
    expect(found.map((row) => row.frame)).toEqual([7, 12]);
  });
});

describe("faulty JSON", () => {
  it("that is cut off gives the frames before the cut", async () => {
    const { frames, warnings } = await read(json({}, {}, {}).subarray(0, -40));
    expect(frames).toHaveLength(2);
    expect(warnings).toEqual([expect.stringMatching(/^cut_off: /)]);
  });

  it("without options gets a warning", async () => {
    expect((await read(json({ "tcp.options": undefined }))).warnings).toEqual([
      expect.stringMatching(/^options_missing/),
    ]);
  });

  it("with one frame that lacks a field still gives the others", async () => {
    const { segments, warnings } = await read(json({ "tcp.flags": undefined }, {}));
    expect(segments).toMatchObject([undefined, SEGMENT]);
    expect(warnings).toEqual([expect.stringMatching(/^fields_missing: .*tcp.flags/)]);
  });

  it.each([
    [
      "no time",
      text({ "frame.time_epoch": undefined }),
      /lacks frame.time_epoch\.\nThis works: tshark -r CAPTURE -T json -x/,
    ],
    ["no window", text({ "tcp.window_size_value": undefined }), /lacks tcp.window_size_value\./],
    ["no TCP fields", '[{"layers":{"frame.time_epoch":["1"]}}]', /lacks ip.src, .*tcp.srcport/],
    [
      "raw SACK beside relative numbers",
      text({ "tcp.seq_raw": undefined, "tcp.seq": "1", "tcp.ack": "1" }),
      /lacks tcp.seq_raw\./,
    ],
    ["a port out of range", text({}, { "tcp.srcport": "70000" }), /record 2, .* tcp.srcport cannot be "70000"/],
    ["a host name", text({ "ip.src": "example.org" }), /ip.src cannot be "example.org"/],
    ["odd hexadecimal", text({ frame_raw: "abc" }), /frame_raw cannot be "abc"/],
    ["another program's object", '{"name":"tcplens"}', /between byte 0 and byte 18 is not a packet from tshark/],
    ["a list of numbers", "[1, 2]", /not a packet from tshark/],
    ["a syntax error", '[{"layers" {}}]', /invalid JSON between byte 0 and byte 15: expected ':'/],
    ["only a start", '[{"_source"', /ends .* before its first packet/],
    ["deep nesting", "[".repeat(MAX_DEPTH + 1), /nested over the limit of 1000/],
    ["a huge record", `[{"layers":{"data":"${"a".repeat(MAX_RECORD_BYTES + 9000)}`, /over the limit of 67108864 bytes/],
  ])("with %s is refused with the cause", async (_, file, message) => {
    const error = await read(Buffer.from(file)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});

describe("JSON with packet bytes", () => {
  const frames = [...transfer(), ethernet(hex("0001"), 0x0806)];
  const capture = pcap(frames);
  const records = frames.map((bytes, i) => ({
    layers: {
      frame_raw: [bytes.toString("hex"), 0, bytes.length, 0, 1],
      frame: {
        "frame.number": `${i + 1}`,
        "frame.encap_type": "1",
        "frame.time_epoch": `1700000000.${`${i}`.padStart(3, "0")}`,
      },
    },
  }));
  const file = (chosen = records) => Buffer.from(JSON.stringify(chosen));

  it("is written whole", async () => {
    const result = await annotated(file());
    expect((await read(result.file)).frames).toEqual((await read(capture)).frames);
    expect(result.warnings).toEqual([]);
  });

  it("annotates its capture as the capture would itself, however the two arrive", async () => {
    const result = await annotated(
      inPieces(file(), () => 700),
      { capture: inPieces(capture, () => 300) },
    );
    expect(result.file).toEqual((await annotated(capture)).file);
    expect(result.warnings).toEqual([]);
  });

  it("annotates only its own frames when it was filtered", async () => {
    const result = await annotated(file(records.slice(3, 5)), { capture });
    const commented = parseBlocks(result.file)
      .slice(2)
      .flatMap((block, i) => (block.comments.length > 0 ? [i + 1] : []));
    expect(commented).toEqual([4, 5]);
    expect(result).toMatchObject({ frames: 12, warnings: [expect.stringMatching(/^json_partial: .* 10 of/)] });
  });

  it.each([
    ["is shorter", pcap(frames.slice(0, 5)), /the capture ends before frame 6/],
    ["has other times", pcap(frames.map((bytes) => ({ bytes }))), /frame 2 has another time/],
    ["has other packets", pcap([ethernet(ipv4(tcp({ srcPort: 1 })))]), /frame 1 holds another TCP segment/],
  ])("refuses a capture that %s", async (_, other, message) => {
    await expect(annotated(file(), { capture: other })).rejects.toThrow(message);
  });

  it("refuses the two the wrong way round", async () => {
    await expect(annotated(join(capture), { capture: file() })).rejects.toThrow(UsageError);
  });
});
