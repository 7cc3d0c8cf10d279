/** Ethernet, and the small headers that come between it and IP. */
import { type Cursor, Layer } from "./cursor.js";

/** Up to this value, the type field is the length of an 802.3 frame. */
const MAX_8023_LENGTH = 1500;

export function etherType(type: number): Layer {
  switch (type) {
    case 0x0800:
    case 0x86dd:
      return Layer.Ip;
    case 0x8100:
    case 0x88a8:
    case 0x9100:
    case 0x9200:
      return Layer.Vlan;
    case 0x8847:
    case 0x8848:
      return Layer.Mpls;
    case 0x8864:
      return Layer.Pppoe;
    case 0x880b:
      return Layer.Ppp;
    case 0x6558:
      return Layer.Ethernet;
    default:
      return type <= MAX_8023_LENGTH ? Layer.Llc : Layer.NotTcp;
  }
}

export function ethernet(cursor: Cursor): Layer {
  if (!cursor.has(14)) return Layer.NotTcp;
  cursor.seenAt(cursor.i32(0));
  cursor.seenAt(cursor.i32(4));
  cursor.seenAt(cursor.i32(8));
  return cursor.skip(14, etherType(cursor.u16(12)));
}

/** An 802.1Q or 802.1ad tag. */
export function vlan(cursor: Cursor): Layer {
  if (!cursor.has(4)) return Layer.NotTcp;
  cursor.seenIn(cursor.u16(0) & 0xfff);
  return cursor.skip(4, etherType(cursor.u16(2)));
}

/** Whether 802.2 LLC with a SNAP header (RFC 1042) starts at `offset`. */
export function isSnap(cursor: Cursor, offset: number): boolean {
  return cursor.has(offset + 8) && cursor.i32(offset) === (0xaaaa0300 | 0) && cursor.u8(offset + 4) === 0;
}

export function llc(cursor: Cursor): Layer {
  return isSnap(cursor, 0) ? cursor.skip(8, etherType(cursor.u16(6))) : Layer.NotTcp;
}

/** One label (RFC 3032). Nothing names what follows the last, so its first four bits decide (RFC 4385 §2). */
export function mpls(cursor: Cursor): Layer {
  if (!cursor.has(8)) return Layer.NotTcp;
  const entry = cursor.i32(0);
  cursor.seenIn(entry >>> 12);
  if ((entry & 0x100) === 0) return cursor.skip(4, Layer.Mpls);
  const version = cursor.u8(4) >> 4;
  if (version === 4 || version === 6) return cursor.skip(4, Layer.Ip);
  // An Ethernet pseudowire. Its control word is optional, and a MAC address can start with four zero bits too.
  const hasControlWord = version === 0 && cursor.has(22) && etherType(cursor.u16(20)) !== Layer.NotTcp;
  const bare = cursor.has(19) && etherType(cursor.u16(16)) === Layer.Ip && [4, 6].includes(cursor.u8(18) >> 4);
  return cursor.skip(hasControlWord && !bare ? 8 : 4, Layer.Ethernet);
}

/** A PPPoE session header (RFC 2516 §4). */
export function pppoe(cursor: Cursor): Layer {
  return cursor.has(6) && cursor.u8(1) === 0 ? cursor.skip(6, Layer.Ppp) : Layer.NotTcp;
}

/** PPP (RFC 1661 §2), in which the address and control bytes and half of the protocol may be left out. */
export function ppp(cursor: Cursor): Layer {
  if (!cursor.has(4)) return Layer.NotTcp;
  if (cursor.u16(0) === 0xff03) cursor.at += 2;
  const length = cursor.u8(0) & 1 ? 1 : 2;
  const protocol = length === 1 ? cursor.u8(0) : cursor.u16(0);
  if (protocol === 0x21 || protocol === 0x57) return cursor.skip(length, Layer.Ip);
  return protocol === 0x281 ? cursor.skip(length, Layer.Mpls) : Layer.NotTcp;
}
