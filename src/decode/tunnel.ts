/** Tunnels over GRE and UDP. */
import { type Cursor, Layer } from "./cursor.js";
import { etherType } from "./ethernet.js";

const GRE_CHECKSUM = 0x8000;
const GRE_ROUTING = 0x4000;
const GRE_KEY = 0x2000;
const GRE_SEQUENCE = 0x1000;
/** Only in PPTP's version 1 (RFC 2637 §4.1). */
const GRE_ACK = 0x0080;
const GRE_VERSION = 0x0007;
const ERSPAN_1_OR_2 = 0x88be;
const ERSPAN_3 = 0x22eb;

const L2TP_CONTROL = 0x8000;
const L2TP_LENGTH = 0x4000;
const L2TP_SEQUENCE = 0x0800;
const L2TP_OFFSET = 0x0200;

const GTP_USER_DATA = 0xff;
const GTP_EXTENSION = 0x04;
const GTP_OPTIONAL_FIELDS = 0x07;

const DNS_PORT = 53;
const HTTPS_PORT = 443;

const TZSP_PADDING = 0;
const TZSP_END = 1;

/** The tunnels over UDP, by their port. */
const UDP_TUNNELS = new Map<number, (cursor: Cursor) => Layer>([
  [4789, vxlan],
  [8472, vxlan],
  [4790, vxlan],
  [6081, geneve],
  [2152, gtpUser],
  [1701, l2tp],
  [37008, tzsp],
  [4754, gre],
  [6635, (): Layer => Layer.Mpls],
]);

/** GRE (RFC 2784, RFC 2890), and ERSPAN inside it (draft-foschiano-erspan §4). */
export function gre(cursor: Cursor): Layer {
  if (!cursor.has(4)) return Layer.NotTcp;
  const flags = cursor.u16(0);
  const type = cursor.u16(2);
  if (flags & GRE_ROUTING) return Layer.NotTcp;
  cursor.at += 4;
  if (flags & GRE_CHECKSUM) cursor.at += 4;
  // PPTP has the payload's length in the key's first half.
  if (flags & GRE_KEY && cursor.has(4)) cursor.seenIn(flags & GRE_VERSION ? cursor.u16(2) : cursor.i32(0));
  for (const field of [GRE_KEY, GRE_SEQUENCE, GRE_ACK]) if (flags & field) cursor.at += 4;

  // Type I has no header of its own, and is told from type II by having no sequence number.
  if (type === ERSPAN_1_OR_2 && !(flags & GRE_SEQUENCE)) return Layer.Ethernet;
  if (type !== ERSPAN_1_OR_2 && type !== ERSPAN_3) return etherType(type);
  if (!cursor.has(12)) return Layer.NotTcp;
  cursor.seenAt(cursor.u16(2) & 0x3ff);
  if (type === ERSPAN_1_OR_2) return cursor.skip(8, Layer.Ethernet);
  const frameType = (cursor.u8(10) >> 2) & 0x1f;
  return cursor.skip(cursor.u8(11) & 1 ? 20 : 12, frameType === 2 ? Layer.Ip : Layer.Ethernet);
}

export function udp(cursor: Cursor): Layer {
  if (!cursor.has(4)) return Layer.NotTcp;
  const [srcPort, dstPort] = [cursor.u16(0), cursor.u16(2)];
  const tunnel = UDP_TUNNELS.get(dstPort) ?? UDP_TUNNELS.get(srcPort);
  cursor.at += 8;
  // Each of these may read 8 bytes without a check.
  return tunnel && cursor.has(8) ? tunnel(cursor) : udpService(srcPort, dstPort);
}

/** What a datagram that is no tunnel probably holds. */
export function udpService(srcPort: number, dstPort: number): Layer {
  if (srcPort === DNS_PORT) return Layer.Dns;
  return srcPort === HTTPS_PORT || dstPort === HTTPS_PORT ? Layer.Quic : Layer.NotTcp;
}

/** RFC 7348 §5, and the generic protocol extension, which can name another payload than Ethernet. */
function vxlan(cursor: Cursor): Layer {
  cursor.seenIn(cursor.i32(4));
  const payload = cursor.u8(0) & 0x04 ? cursor.u8(3) : 3;
  if (payload === 1 || payload === 2) return cursor.skip(8, Layer.Ip);
  return payload === 3 ? cursor.skip(8, Layer.Ethernet) : Layer.NotTcp;
}

/** RFC 8926 §3.4. */
function geneve(cursor: Cursor): Layer {
  cursor.seenIn(cursor.i32(4));
  return cursor.skip(8 + (cursor.u8(0) & 0x3f) * 4, etherType(cursor.u16(2)));
}

/** 3GPP TS 29.281 §5. */
function gtpUser(cursor: Cursor): Layer {
  const flags = cursor.u8(0);
  if (flags >> 5 !== 1 || cursor.u8(1) !== GTP_USER_DATA) return Layer.NotTcp;
  cursor.seenIn(cursor.i32(4));
  cursor.at += flags & GTP_OPTIONAL_FIELDS ? 12 : 8;
  // The last byte of each header says whether an extension follows, and its first byte how long that is.
  while (flags & GTP_EXTENSION && cursor.has(1) && cursor.u8(-1) !== 0) {
    if (cursor.u8(0) === 0) return Layer.NotTcp;
    cursor.at += cursor.u8(0) * 4;
  }
  return Layer.Ip;
}

/** RFC 2661 §3.1. */
function l2tp(cursor: Cursor): Layer {
  const flags = cursor.u16(0);
  if (flags & L2TP_CONTROL || (flags & 0xf) !== 2) return Layer.NotTcp;
  cursor.at += 6 + (flags & L2TP_LENGTH ? 2 : 0) + (flags & L2TP_SEQUENCE ? 4 : 0);
  return flags & L2TP_OFFSET && cursor.has(2) ? cursor.skip(2 + cursor.u16(0), Layer.Ppp) : Layer.Ppp;
}

/** The TaZmen sniffer protocol, in which MikroTik routers stream a capture: a list of tags, then the frame. */
function tzsp(cursor: Cursor): Layer {
  if (cursor.u8(0) !== 1 || cursor.u16(2) !== 1) return Layer.NotTcp;
  cursor.at += 4;
  while (cursor.has(2)) {
    const tag = cursor.u8(0);
    if (tag === TZSP_END) return cursor.skip(1, Layer.Ethernet);
    cursor.at += tag === TZSP_PADDING ? 1 : 2 + cursor.u8(1);
  }
  return Layer.NotTcp;
}
