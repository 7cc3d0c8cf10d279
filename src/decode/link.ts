/** The first header of a frame, by its link type (draft-ietf-opsawg-pcaplinktype). */
import { type Cursor, Layer } from "./cursor.js";
import { erf } from "./erf.js";
import { etherType } from "./ethernet.js";
import { isMislabelledWifi, radiotap } from "./wifi.js";

/** AF_INET, then AF_INET6 as Linux, Windows, NetBSD, FreeBSD and macOS number it. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];

const NFULA_PAYLOAD = 9;
/** NFULA_HOOK is in the packet header; then come the input and output interfaces. */
const NFULA_PLACES = [1, 4, 5];

/** `littleEndian` is the byte order of the file, which some of these headers share. */
export function link(cursor: Cursor, linkType: number, littleEndian: boolean): Layer {
  switch (linkType) {
    case 1:
      return isMislabelledWifi(cursor) ? Layer.Wifi : Layer.Ethernet;
    case 12:
    case 14:
    case 101:
    case 228:
    case 229:
      return Layer.Ip;
    case 113:
      return linuxCooked(cursor);
    case 276:
      return linuxCooked2(cursor);
    case 0:
    case 108:
      return loopback(cursor);
    case 9:
    case 50:
      return hdlc(cursor);
    case 204:
      return cursor.skip(1, Layer.Ppp);
    case 51:
      return Layer.Pppoe;
    case 104:
      return ciscoHdlc(cursor);
    case 10:
      return fddi(cursor);
    case 105:
      return Layer.Wifi;
    case 127:
      return radiotap(cursor);
    case 192:
      return wrapped(cursor, cursor.has(8) ? cursor.view.getUint16(cursor.at + 2, true) : 0, 4, littleEndian);
    case 149:
    case 258:
      return wrapped(cursor, cursor.has(12) ? cursor.view.getUint32(cursor.at, true) : 0, 8, littleEndian);
    case 117:
      return cursor.has(1) ? cursor.skip((cursor.u8(0) + 3) & ~3, Layer.Ip) : Layer.NotTcp;
    case 197:
      return erf(cursor, hdlc);
    case 239:
      return nflog(cursor, littleEndian);
    default:
      return Layer.UnknownLink;
  }
}

function loopback(cursor: Cursor): Layer {
  if (!cursor.has(4)) return Layer.NotTcp;
  // The family is in the byte order of the machine that captured, which need not be the file's.
  return IP_FAMILIES.includes(cursor.u8(0) | cursor.u8(3)) ? cursor.skip(4, Layer.Ip) : Layer.NotTcp;
}

function linuxCooked(cursor: Cursor): Layer {
  if (!cursor.has(16)) return Layer.NotTcp;
  cursor.seenAt(cursor.i32(0));
  cursor.seenAt(cursor.i32(6));
  cursor.seenAt(cursor.u16(10));
  return cursor.skip(16, etherType(cursor.u16(14)));
}

function linuxCooked2(cursor: Cursor): Layer {
  if (!cursor.has(20)) return Layer.NotTcp;
  cursor.seenAt(cursor.i32(4));
  cursor.seenAt(cursor.i32(8));
  cursor.seenAt(cursor.i32(12));
  cursor.seenAt(cursor.u16(16));
  return cursor.skip(20, etherType(cursor.u16(0)));
}

/** PPP, unless the address is one of Cisco's two (RFC 1547 §4.3.1). */
function hdlc(cursor: Cursor): Layer {
  return cursor.has(1) && (cursor.u8(0) & 0x7f) === 0x0f ? ciscoHdlc(cursor) : Layer.Ppp;
}

function ciscoHdlc(cursor: Cursor): Layer {
  return cursor.has(4) ? cursor.skip(4, etherType(cursor.u16(2))) : Layer.NotTcp;
}

function fddi(cursor: Cursor): Layer {
  if (!cursor.has(13)) return Layer.NotTcp;
  cursor.seenAt(cursor.i32(1));
  cursor.seenAt(cursor.i32(5));
  cursor.seenAt(cursor.i32(9));
  return cursor.skip(13, Layer.Llc);
}

/** PPI and Apple's PKTAP: a header of `length` bytes that names the real link type at `typeOffset`. */
function wrapped(cursor: Cursor, length: number, typeOffset: number, littleEndian: boolean): Layer {
  if (length < typeOffset + 4 || !cursor.has(length)) return Layer.NotTcp;
  const linkType = cursor.view.getUint32(cursor.at + typeOffset, true);
  if ([149, 192, 258].includes(linkType)) return Layer.TooDeep;
  cursor.at += length;
  return link(cursor, linkType, littleEndian);
}

/** Linux's netfilter log: a list of attributes, one of which is the IP packet. */
function nflog(cursor: Cursor, littleEndian: boolean): Layer {
  cursor.at += 4;
  while (cursor.has(8)) {
    const length = cursor.view.getUint16(cursor.at, littleEndian);
    const type = cursor.view.getUint16(cursor.at + 2, littleEndian) & 0x7fff;
    if (type === NFULA_PAYLOAD) return cursor.skip(4, Layer.Ip);
    if (length < 4) break;
    if (NFULA_PLACES.includes(type)) cursor.seenAt(cursor.i32(4));
    cursor.at += (length + 3) & ~3;
  }
  return Layer.NotTcp;
}
