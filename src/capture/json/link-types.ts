import type { FrameFields } from "./fields.js";

/** LINKTYPE_USER0, which stands in for an encapsulation that is not listed here. */
export const USER_LINK_TYPE = 147;

/** The link type for each `frame.encap_type`, which is Wireshark's own numbering (`tshark -G values`). */
const LINK_TYPES: Readonly<Record<number, number>> = {
  1: 1, // Ethernet
  2: 6, // Token Ring
  3: 8, // SLIP
  4: 9, // PPP
  5: 10, // FDDI
  6: 10, // FDDI, addresses bit-swapped
  7: 101, // Raw IP
  10: 100, // ATM RFC 1483
  11: 106, // ATM Classical IP
  15: 0, // Loopback
  19: 9, // PPP; the direction is not among the frame's bytes
  20: 105, // 802.11
  21: 119, // 802.11 with Prism
  22: 105, // 802.11; the radio data is not among the frame's bytes
  23: 127, // 802.11 with radiotap
  24: 163, // 802.11 with AVS
  25: 113, // Linux cooked v1
  26: 107, // Frame Relay
  28: 104, // Cisco HDLC
  33: 143, // DOCSIS
  38: 109, // OpenBSD enc
  39: 117, // pflog
  83: 178, // Juniper Ethernet
  97: 192, // PPI
  115: 220, // Linux USB
  124: 226, // Solaris ipnet
  129: 228, // IPv4
  130: 229, // IPv6
  139: 51, // PPPoE
  141: 239, // NFLOG
  152: 249, // USBPcap
  155: 252, // Exported PDU
  158: 253, // Netlink
  171: 258, // PKTAP
  174: 108, // OpenBSD loopback
  210: 276, // Linux cooked v2
};

/** The header of these is not among the frame's bytes, which start with the next protocol. */
const PSEUDO_HEADER = /^(?:erf|nettl):(\w+)/;
const FIRST_PROTOCOLS: ReadonlyMap<string, number> = new Map([
  ["eth", 1],
  ["ppp", 9],
  ["chdlc", 104],
  ["ip", 101],
  ["ipv6", 101],
]);

/** The link type of `frame_raw`, if it is known. */
export function linkTypeOf(fields: FrameFields): number | undefined {
  const listed = LINK_TYPES[fields.number("frame.encap_type", 16) ?? -1];
  return listed ?? FIRST_PROTOCOLS.get(PSEUDO_HEADER.exec(fields.text("frame.protocols") ?? "")?.[1] ?? "");
}
