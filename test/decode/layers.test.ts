import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { IP_LENGTH_ZERO, LINK_RETRY, WRONG_FRAME_LENGTH } from "../../src/decode/segment.js";
import { hasTshark, tshark } from "../support/command.js";
import { ENCAPSULATIONS, SEGMENT, wifi } from "../support/encapsulations.js";
import { blocks, pcap } from "../support/files.js";
import { ethernet, hex, ipv4, ipv6, join, tcp, u16, udp } from "../support/headers.js";
import { read } from "../support/read.js";

describe.each(ENCAPSULATIONS)("TCP in %s", (_, linkType, bytes) => {
  it("is found, with the innermost addresses", async () => {
    const { segments, warnings } = await read(pcap([bytes], { linkType }));
    expect(segments[0]).toMatchObject({ srcPort: 40000, seq: 77, length: 100, quirks: 0 });
    expect(["192.0.2.1", "2001:db8::1"]).toContain(segments[0]?.src);
    expect(warnings).toEqual([]);
  });

  it("keeps its length under any snap length that spares the window field", async () => {
    const needed = bytes.indexOf(SEGMENT) + 16;
    const cuts = [...bytes.keys()].map((size) => ({ bytes: bytes.subarray(0, size), wireLength: bytes.length }));
    const { segments } = await read(pcap(cuts, { linkType }));
    expect(segments.map((segment) => segment?.length)).toEqual(
      cuts.map((_, size) => (size < needed ? undefined : 100)),
    );
  });
});

it.runIf(hasTshark)("Wireshark finds the same segment in each of those frames", () => {
  const b = blocks();
  const frames = ENCAPSULATIONS.flatMap(([, linkType, bytes], id) => [
    b.interface(linkType),
    b.enhanced(bytes, { id }),
  ]);
  const lines = tshark(join(b.section(), ...frames), "-Tfields", "-etcp.seq_raw", "-etcp.len")
    .toString()
    .split("\n");
  expect(ENCAPSULATIONS.map(([name], i) => `${name} ${lines[i]}`)).toEqual(
    ENCAPSULATIONS.map(([name]) => `${name} 77\t100`),
  );
});

describe("lengths", () => {
  it("come from the frame when offload left the IP length 0", async () => {
    const big = tcp({ length: 100_000 });
    const { segments } = await read(pcap([ethernet(ipv4(big, { length: 0 })), ethernet(ipv6(big, { length: 0 }))]));
    expect(segments).toMatchObject(Array(2).fill({ length: 100_000, quirks: IP_LENGTH_ZERO }));
  });

  it("come from the jumbo option", async () => {
    const bytes = ethernet(ipv6(join(hex("0600 c204 0001389c"), tcp()), { protocol: 0, length: 0 }));
    expect((await read(pcap([{ bytes, wireLength: 80_086 }]))).segments[0]?.length).toBe(80_000);
  });

  it("come from the IP header when the original length was overwritten", async () => {
    const bytes = ethernet(ipv4(tcp({ length: 1460 }))).subarray(0, 128);
    const { segments } = await read(pcap([bytes, { bytes, wireLength: 60 }]));
    expect(segments).toMatchObject(Array(2).fill({ length: 1460, quirks: WRONG_FRAME_LENGTH }));
  });
});

describe("what is not a segment", () => {
  it("includes TCP quoted in ICMP", async () => {
    const v4 = ipv4(join(hex("0304 0000 0000 05dc"), ipv4(SEGMENT)), { protocol: 1 });
    const v6 = ipv6(join(hex("0200 0000 0000 05dc"), ipv6(SEGMENT)), { protocol: 58 });
    expect(await read(pcap([ethernet(v4), ethernet(v6)]))).toMatchObject({
      segments: [undefined, undefined],
      warnings: [expect.stringMatching(/^mostly_not_tcp/)],
    });
  });

  it("is named when the link type is unknown", async () => {
    const { warnings } = await read(pcap([hex("00"), hex("01")], { linkType: 249 }));
    expect(warnings).toEqual([
      "unknown_link_type: 2 frames were not analysed: tcplens does not decode link type 249 (USBPcap)",
    ]);
  });

  it("is named when the snap length cut the TCP header", async () => {
    const bytes = ethernet(ipv6(SEGMENT));
    const { warnings } = await read(pcap([{ bytes: bytes.subarray(0, 68), wireLength: bytes.length }]));
    expect(warnings).toEqual([expect.stringMatching(/^header_cut: 1 frame was .* -s 128/)]);
  });

  it("is named when tunnels nest past the limit", async () => {
    const nested = (depth: number): Buffer => (depth === 0 ? ipv4(SEGMENT) : ipv4(nested(depth - 1), { protocol: 4 }));
    const { segments, warnings } = await read(pcap([ethernet(nested(50)), ethernet(nested(100))]));
    expect(segments.map((segment) => segment?.seq)).toEqual([77, undefined]);
    expect(warnings).toEqual([expect.stringMatching(/^too_deep: 1 frame/)]);
  });
});

describe("802.11", () => {
  const withFcs = (frame: Buffer, fcs: string) => join(hex("0000 0900 02000000 10"), frame, hex(fcs));

  it("marks a retry", async () => {
    const { segments } = await read(pcap([wifi("0801"), wifi("0809")], { linkType: 105 }));
    expect(segments.map((segment) => segment?.quirks)).toEqual([0, LINK_RETRY]);
  });

  it("drops a frame whose checksum is wrong, although the driver did not flag it", async () => {
    // A gzip member ends with the same CRC-32, then the length.
    const right = gzipSync(wifi("0801")).subarray(-8, -4).toString("hex");
    const frames = [right, "12345678", "00000000"].map((fcs) => withFcs(wifi("0801"), fcs));
    const { segments, warnings } = await read(pcap(frames, { linkType: 127 }));
    expect(segments.map((segment) => segment?.length)).toEqual([100, undefined, 100]);
    expect(warnings).toEqual([expect.stringMatching(/^bad_fcs: 1 frame/)]);
  });

  it("says when the data is encrypted", async () => {
    const frame = join(wifi("0841").subarray(0, 24), Buffer.alloc(100, 0x5a));
    expect((await read(pcap([frame], { linkType: 105 }))).warnings).toEqual([expect.stringMatching(/^encrypted: /)]);
  });
});

it("gives each VLAN and each VXLAN segment a realm of its own", async () => {
  const datagram = ipv4(tcp({}));
  const tagged = (id) => ethernet(join(u16(id), u16(0x0800), datagram), 0x8100);
  const tunnelled = (id) =>
    ethernet(ipv4(udp(join(hex("08000000 00"), u16(id), hex("00"), ethernet(datagram)), 4789), { protocol: 17 }));
  const { segments } = await read(pcap([tagged(10), ethernet(datagram), tagged(20), tunnelled(10), tunnelled(20)]));
  expect(segments[1].realm).toBe(0);
  expect(new Set(segments.map(({ realm }) => realm)).size).toBe(5);
});

describe("the tap", () => {
  it("differs between two legs of a router and two VLANs, and not between two packets", async () => {
    const tagged = (id: number) => ethernet(join(u16(id), u16(0x0800), ipv4(SEGMENT)), 0x8100);
    const frames = [
      ethernet(ipv4(tcp())),
      ethernet(ipv4(SEGMENT)),
      ethernet(ipv4(SEGMENT, { ttl: 63 })),
      tagged(1),
      tagged(2),
    ];
    const taps = (await read(pcap(frames))).segments.map((segment) => segment?.tap);
    expect(taps[0]).toBe(taps[1]);
    expect(new Set(taps).size).toBe(4);
  });
});

describe("IP fragments", () => {
  const whole = tcp({ seq: 5, length: 2980 });
  const piece = (payload: Buffer, start: number, end: number, fields = {}) => {
    const fragment = (start / 8) | (end < payload.length ? 0x2000 : 0);
    return ethernet(ipv4(payload.subarray(start, end), { id: 9, fragment, ...fields }));
  };
  const [a, b, c] = [piece(whole, 0, 1480), piece(whole, 1480, 2960), piece(whole, 2960, 3000)];
  const lengths = async (frames: Parameters<typeof pcap>[0]) =>
    (await read(pcap(frames))).segments.map((s) => s?.length);

  it("make one segment, at the frame that completes it, in any order", async () => {
    expect(await lengths([a, b, c])).toEqual([undefined, undefined, 2980]);
    expect(await lengths([c, a, a, b])).toEqual([undefined, undefined, undefined, 2980]);
  });

  it("make none when one is missing, or came a long time before", async () => {
    expect(await lengths([a, c])).toEqual([undefined, undefined]);
    expect(await lengths([{ bytes: b, seconds: 1 }, a, c])).toEqual([undefined, undefined, undefined]);
  });

  it("are joined when only their headers were captured", async () => {
    const cut = [a, b, c].map((bytes) => ({ bytes: bytes.subarray(0, 60), wireLength: bytes.length }));
    expect(await lengths(cut)).toEqual([undefined, undefined, 2980]);
  });

  it("are joined when the first is smaller than the TCP header", async () => {
    expect(await lengths([piece(whole, 0, 8), piece(whole, 8, 3000)])).toEqual([undefined, 2980]);
  });

  it("are joined around a tunnel", async () => {
    const datagram = udp(join(hex("08000000 00000100"), ethernet(ipv4(tcp({ length: 1460 })))), 4789);
    const fields = { protocol: 17, src: "10.0.0.1" };
    const { segments } = await read(pcap([piece(datagram, 0, 1480, fields), piece(datagram, 1480, 2000, fields)]));
    expect(segments).toMatchObject([undefined, { src: "192.0.2.1", length: 1460, quirks: 0 }]);
  });

  it("are joined in IPv6", async () => {
    const v6 = (field: number, part: Buffer) =>
      ethernet(ipv6(join(hex("0600"), u16(field), hex("00000001"), part), { protocol: 44 }));
    expect(await lengths([v6(1, whole.subarray(0, 1600)), v6(1600, whole.subarray(1600))])).toEqual([undefined, 2980]);
  });
});
