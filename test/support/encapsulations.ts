/** One TCP segment in every wrapping that the decoder knows. */
import { ethernet, hex, ipv4, ipv6, join, MACS, tcp, u16, udp } from "./headers.js";

export const SEGMENT = tcp({ seq: 77, length: 100 });
const v4 = ipv4(SEGMENT);
const v6 = ipv6(SEGMENT);
const inner = ethernet(v4);

const outer = (payload: Buffer, protocol: number) =>
  ethernet(ipv4(payload, { protocol, src: "10.0.0.1", dst: "10.0.0.2" }));
const gre = (header: string, payload: Buffer) => outer(join(hex(header), payload), 47);
const overUdp = (port: number, header: string, payload: Buffer) => outer(udp(join(hex(header), payload), port), 17);
const length = (extra: number) => u16(v4.length + extra).toString("hex");
const littleLength = (extra: number) =>
  u16(v4.length + extra)
    .reverse()
    .toString("hex");

const erf = (type: string, body: Buffer) =>
  join(hex(`00000000 00f15365 ${type} 04`), u16(16 + body.length), u16(0), u16(body.length), body);

const SNAP = hex("aaaa03 000000 0800");
export const wifi = (control: string, extra = "") =>
  join(hex(`${control} 0000`), MACS, hex(`020000000003 1000 ${extra}`), SNAP, v4);

export const ENCAPSULATIONS: [name: string, linkType: number, frame: Buffer][] = [
  ["Ethernet", 1, inner],
  ["Ethernet with a trailer", 1, join(inner, hex("deadbeef"))],
  ["802.3 with SNAP", 1, ethernet(join(SNAP, v4), v4.length + 8)],
  ["a VLAN", 1, ethernet(join(hex("0005 0800"), v4), 0x8100)],
  ["QinQ", 1, ethernet(join(hex("0064 8100 0005 86dd"), v6), 0x88a8)],
  ["two MPLS labels", 1, ethernet(join(hex("00010040 00011140"), v4), 0x8847)],
  ["an MPLS pseudowire", 1, ethernet(join(hex("00011140 00000000 00000c000002 00000c000001 0800"), v4), 0x8847)],
  ["PPPoE", 1, ethernet(join(hex(`1100 0001 ${length(2)} 0021`), v4), 0x8864)],
  ["PPP", 9, join(hex("ff03 0021"), v4)],
  ["PPP with compressed fields", 9, join(hex("57"), v6)],
  ["Cisco HDLC", 104, join(hex("0f00 0800"), v4)],
  ["Linux cooked v1", 113, join(hex("0004 0001 0006 0200000000010000 0800"), v4)],
  ["Linux cooked v2", 276, join(hex("86dd 0000 00000002 0001 04 06 0200000000010000"), v6)],
  ["loopback", 0, join(hex("02000000"), v4)],
  ["loopback with macOS's IPv6", 0, join(hex("1e000000"), v6)],
  ["OpenBSD loopback", 108, join(hex("00000002"), v4)],
  ["raw IP", 101, v6],
  ["raw IPv4", 228, v4],
  ["NFLOG", 239, join(hex(`02000000 08000100 08000100 06000a00 61000000 ${littleLength(4)}0900`), v4)],
  ["FDDI", 10, join(hex("50"), MACS, SNAP, v4)],
  ["802.11", 105, wifi("0801")],
  ["802.11 QoS with four addresses", 105, wifi("8803", "020000000004 0000")],
  ["radiotap", 127, join(hex("0000 0900 02000000 00"), wifi("8802", "0000"))],
  ["PPI", 192, join(hex("0000 0800 01000000"), inner)],
  ["ERF with Ethernet", 197, erf("02", join(hex("0000"), inner))],
  ["ERF with an extension header", 197, erf("82", join(hex("0300000000000000 0000"), inner))],
  ["ERF with PPP over SONET", 197, erf("01", join(hex("ff03 0021"), v4))],
  ["ERF with IPv6", 197, erf("17", v6)],
  ["IPv4 in IPv4", 1, outer(v4, 4)],
  ["IPv6 over MPLS over GRE", 1, gre("0000 8847 00011140", v6)],
  ["GRE over MPLS", 1, ethernet(join(hex("00011140"), gre("0000 0800", v4).subarray(14)), 0x8847)],
  ["IPv6 in IPv4", 1, outer(v6, 41)],
  ["IPv4 in IPv6", 1, ethernet(ipv6(v4, { protocol: 4, src: "2001:db8:f::1" }))],
  [
    "IPv6 extension headers",
    1,
    ethernet(ipv6(join(hex("2b00010400000000 3c00fd0000000000 0600010400000000"), SEGMENT), { protocol: 0 })),
  ],
  [
    "an authentication header",
    1,
    ethernet(ipv4(join(hex("0602 0000 00000001 00000001 00000000"), SEGMENT), { protocol: 51 })),
  ],
  ["GRE", 1, gre("0000 0800", v4)],
  ["GRE with checksum, key and sequence", 1, gre("b000 6558 00000000 00000001 00000002", inner)],
  ["ERSPAN I", 1, gre("0000 88be", inner)],
  ["ERSPAN II", 1, gre("1000 88be 00000001 10000001 00000000", inner)],
  ["ERSPAN III", 1, gre("1000 22eb 00000001 20000001 00000000 00000001 0000000000000000", inner)],
  ["VXLAN", 1, overUdp(4789, "08000000 00000100", inner)],
  ["VXLAN-GPE", 1, overUdp(4790, "0c000001 00000100", v4)],
  ["Geneve with an option", 1, overUdp(6081, "0200 6558 00000100 01020301 00000000", inner)],
  ["GTP-U", 1, overUdp(2152, `30ff ${length(0)} 00000001`, v4)],
  ["GTP-U with an extension", 1, overUdp(2152, `34ff ${length(8)} 00000001 00000085 01000900`, v4)],
  ["L2TP", 1, overUdp(1701, "0002 0001 0001 ff03 0021", v4)],
  ["TZSP", 1, overUdp(37008, "0100 0001 01", inner)],
];
