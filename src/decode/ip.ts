/** IPv4 (RFC 791) and IPv6 (RFC 8200). In a tunnel, the inner header overwrites what the outer one set. */
import { type Cursor, Layer } from "./cursor.js";
import { ABSENT, IP_LENGTH_ZERO, WRONG_FRAME_LENGTH } from "./segment.js";

const MORE_FRAGMENTS = 0x2000;
const FRAGMENT_OFFSET = 0x1fff;
const HOP_BY_HOP = 0;
/** The type and length of the jumbo payload option (RFC 2675 §2). */
const JUMBO_OPTION = 0xc204;
/** The types of message that quote the packet that caused them (RFC 792, RFC 4443 §3). */
const ICMP_ERRORS = [3, 4, 5, 11, 12];
const ICMPV6_ERRORS = [1, 2, 3, 4];
const ICMP_HEADER_BYTES = 8;

function protocol(number: number): Layer {
  switch (number) {
    case 6:
      return Layer.Tcp;
    case 17:
      return Layer.Udp;
    case 1:
      return Layer.Icmp;
    case 58:
      return Layer.Icmpv6;
    case 4:
    case 41:
      return Layer.Ip;
    case 47:
      return Layer.Gre;
    case 51:
      return Layer.Authentication;
    case 44:
      return Layer.Ipv6Fragment;
    case HOP_BY_HOP:
    case 43:
    case 60:
      return Layer.Ipv6Options;
    case 137:
      return Layer.Mpls;
    case 143:
      return Layer.Ethernet;
    default:
      return Layer.NotTcp;
  }
}

export function ip(cursor: Cursor): Layer {
  if (!cursor.has(20)) return Layer.NotTcp;
  const version = cursor.u8(0) >> 4;
  if (version === 4) return ipv4(cursor);
  return version === 6 && cursor.has(40) ? ipv6(cursor) : Layer.NotTcp;
}

function ipv4(cursor: Cursor): Layer {
  const { segment } = cursor;
  const headerLength = (cursor.u8(0) & 0xf) * 4;
  if (headerLength < 20) return Layer.NotTcp;
  const { src, dst } = segment;
  segment.ipVersion = 4;
  segment.ipId = cursor.u16(4);
  segment.ttl = cursor.u8(8);
  src[0] = cursor.i32(12);
  dst[0] = cursor.i32(16);
  src[1] = src[2] = src[3] = dst[1] = dst[2] = dst[3] = 0;
  cursor.seenAt(segment.ttl);
  limitTo(cursor, cursor.u16(2));

  const payload = protocol(cursor.u8(9));
  const fragment = cursor.u16(6);
  if ((fragment & (MORE_FRAGMENTS | FRAGMENT_OFFSET)) === 0) return cursor.skip(headerLength, payload);
  const last = (fragment & MORE_FRAGMENTS) === 0;
  cursor.fragment = { id: segment.ipId, offset: (fragment & FRAGMENT_OFFSET) * 8, last, payload };
  return cursor.skip(headerLength, Layer.Fragment);
}

function ipv6(cursor: Cursor): Layer {
  const { segment } = cursor;
  segment.ipVersion = 6;
  segment.ipId = ABSENT;
  segment.ttl = cursor.u8(7);
  for (let word = 0; word < 4; word++) {
    segment.src[word] = cursor.i32(8 + word * 4);
    segment.dst[word] = cursor.i32(24 + word * 4);
  }
  cursor.seenAt(segment.ttl);

  const next = cursor.u8(6);
  let length = cursor.u16(4);
  if (length === 0 && next === HOP_BY_HOP && cursor.has(48) && cursor.u16(42) === JUMBO_OPTION) {
    segment.quirks |= IP_LENGTH_ZERO;
    length = cursor.i32(44) & 0xffffff;
  }
  limitTo(cursor, length === 0 ? 0 : 40 + length);
  return cursor.skip(40, protocol(next));
}

/** Narrows the cursor to a datagram of `length` bytes, which leaves out padding and trailers. */
function limitTo(cursor: Cursor, length: number): void {
  if (length === 0) {
    // Segmentation offload and BIG TCP leave the length for the network card to fill in.
    cursor.segment.quirks |= IP_LENGTH_ZERO;
    return;
  }
  const end = cursor.at + length;
  // Tools that shorten packets often overwrite the original length too. The IP header still has the truth.
  if (end > cursor.wireEnd) cursor.segment.quirks |= WRONG_FRAME_LENGTH;
  cursor.wireEnd = end;
  if (end < cursor.end) cursor.end = end;
}

/** Hop-by-hop options, a routing header or destination options (RFC 8200 §4.3, §4.4, §4.6). */
export function ipv6Options(cursor: Cursor): Layer {
  return cursor.has(2) ? cursor.skip((cursor.u8(1) + 1) * 8, protocol(cursor.u8(0))) : Layer.NotTcp;
}

/** RFC 8200 §4.5. */
export function ipv6Fragment(cursor: Cursor): Layer {
  if (!cursor.has(8)) return Layer.NotTcp;
  const field = cursor.u16(2);
  cursor.fragment = { id: cursor.i32(4), offset: field & ~7, last: (field & 1) === 0, payload: protocol(cursor.u8(0)) };
  return cursor.skip(8, Layer.Fragment);
}

/** A TCP header that an error quotes is no segment, but Wireshark gives it a stream. */
export function icmp(cursor: Cursor, version: 4 | 6): Layer {
  if (!cursor.has(1) || !(version === 4 ? ICMP_ERRORS : ICMPV6_ERRORS).includes(cursor.u8(0))) return Layer.NotTcp;
  cursor.verdict = Layer.NotTcp;
  return cursor.skip(ICMP_HEADER_BYTES, Layer.Ip);
}

/** The IPsec authentication header (RFC 4302 §2), which leaves its payload readable. */
export function authentication(cursor: Cursor): Layer {
  return cursor.has(2) ? cursor.skip((cursor.u8(1) + 2) * 4, protocol(cursor.u8(0))) : Layer.NotTcp;
}
