/** Endace's Extensible Record Format, as link type 197 carries it (Endace's ERF Types Reference Guide, EDM11-01). */
import { type Cursor, Layer } from "./cursor.js";

const HEADER_BYTES = 16;
const EXTENSION_BYTES = 8;
/** An offset and a pad byte come before an Ethernet frame. */
const ETHERNET_PAD_BYTES = 2;
/** In the type of the record and of each extension header: another extension header follows. */
const MORE_HEADERS = 0x80;
/** In the flags. */
const PORT = 0x03;

/** The plain type of each, then those that add a colour or a hash. */
const ETHERNET_TYPES = [2, 11, 16, 20];
const POS_TYPES = [1, 10, 15, 19];
const IP_TYPES = [22, 23];
/** Provenance and padding, which hold no packet. */
const BOOKKEEPING_TYPES = [27, 48];

/** `hdlc` reads a packet-over-SONET frame. */
export function erf(cursor: Cursor, hdlc: (cursor: Cursor) => Layer): Layer {
  if (!cursor.has(HEADER_BYTES)) return Layer.NotTcp;
  const type = cursor.u8(8) & ~MORE_HEADERS;
  let more = cursor.u8(8) & MORE_HEADERS;
  cursor.seenAt(cursor.u8(9) & PORT);
  for (cursor.at += HEADER_BYTES; more; cursor.at += EXTENSION_BYTES) {
    if (!cursor.has(EXTENSION_BYTES)) return Layer.NotTcp;
    more = cursor.u8(0) & MORE_HEADERS;
  }
  if (ETHERNET_TYPES.includes(type)) return cursor.skip(ETHERNET_PAD_BYTES, Layer.Ethernet);
  if (IP_TYPES.includes(type)) return Layer.Ip;
  if (POS_TYPES.includes(type)) return hdlc(cursor);
  return BOOKKEEPING_TYPES.includes(type) ? Layer.NotTcp : Layer.UnknownLink;
}
