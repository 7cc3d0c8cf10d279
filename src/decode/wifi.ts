/** 802.11 data frames (IEEE 802.11 §9.2), and the radiotap header that monitor mode puts before them. */
import { type Cursor, Layer } from "./cursor.js";
import { etherType, isSnap } from "./ethernet.js";
import { LINK_RETRY } from "./segment.js";

// Radiotap: bits of the presence word, then of the flags field.
const HAS_TSFT = 1 << 0;
const HAS_FLAGS = 1 << 1;
const HAS_TX_FLAGS = 1 << 15;
const ENDS_WITH_FCS = 0x10;
const HEADER_PADDED = 0x20;
const FAILED_FCS = 0x40;

// 802.11: bits of the two frame control bytes, then of the QoS control field.
const TYPE_AND_NO_DATA = 0x4f;
const DATA = 0x08;
const QOS = 0x80;
const FOUR_ADDRESSES = 0x03;
const RETRY = 0x08;
const PROTECTED = 0x40;
const HT_CONTROL = 0x80;
const AGGREGATE = 0x80;

const FCS_BYTES = 4;
const SUBFRAME_HEADER_BYTES = 14;
const CCMP_HEADER_BYTES = 8;

let crcTable: Int32Array | undefined;

export function radiotap(cursor: Cursor): Layer {
  if (!cursor.has(8)) return Layer.NotTcp;
  const { view, at } = cursor;
  const length = view.getUint16(at + 2, true);
  if (length < 8 || !cursor.has(length + 2)) return Layer.NotTcp;

  const present = view.getInt32(at + 4, true);
  let field = 8;
  while (field + 4 <= length && view.getInt32(at + field - 4, true) < 0) field += 4;
  if (present & HAS_TSFT) field = ((field + 7) & ~7) + 8;
  const flags = present & HAS_FLAGS && field < length ? cursor.u8(field) : 0;

  cursor.at += length;
  if ((cursor.u8(0) & TYPE_AND_NO_DATA) !== DATA) return Layer.NotTcp;
  if (flags & FAILED_FCS) cursor.verdict = Layer.BadChecksum;
  if (flags & ENDS_WITH_FCS) {
    // Drivers pass damaged frames on without the flag, and a damaged header would be read as a wild segment.
    // The FCS of a frame that this station sent is not real, and padding is not part of what it covers.
    const checkable = cursor.end === cursor.wireEnd && !(present & HAS_TX_FLAGS) && !(flags & HEADER_PADDED);
    cursor.wireEnd -= FCS_BYTES;
    cursor.end = Math.min(cursor.end, cursor.wireEnd);
    if (checkable && cursor.has(0) && !checksumHolds(cursor)) cursor.verdict = Layer.BadChecksum;
  }
  return Layer.Wifi;
}

export function wifi(cursor: Cursor): Layer {
  if (!isData(cursor)) return Layer.NotTcp;
  const flags = cursor.u8(1);
  if (flags & RETRY) cursor.segment.quirks |= LINK_RETRY;
  cursor.seenAt(cursor.i32(4));
  cursor.seenAt(cursor.i32(8));
  cursor.seenAt(cursor.i32(12));
  const snap = snapOffset(cursor);
  if (snap !== undefined) return cursor.skip(snap, Layer.Llc);
  return flags & PROTECTED ? Layer.Encrypted : Layer.NotTcp;
}

/** Windows's `pktmon etl2pcap` gives the link type of Ethernet to the 802.11 frames of a Wi-Fi adapter too. */
export function isMislabelledWifi(cursor: Cursor): boolean {
  // This runs for every Ethernet frame, so it makes no call until the first byte fits.
  const { view, at, end } = cursor;
  return at < end && (view.getUint8(at) & TYPE_AND_NO_DATA) === DATA && isDataAndNoEthernet(cursor);
}

function isDataAndNoEthernet(cursor: Cursor): boolean {
  if (!isData(cursor)) return false;
  // An Ethernet address can start like a data frame, and an IP address like a SNAP header.
  const version = cursor.u8(14) >> 4;
  if (etherType(cursor.u16(12)) === Layer.Ip && (version === 4 || version === 6)) return false;
  return snapOffset(cursor) !== undefined;
}

function isData(cursor: Cursor): boolean {
  return cursor.has(32) && (cursor.u8(0) & TYPE_AND_NO_DATA) === DATA;
}

/** Where the SNAP header of a data frame lies, if it has one in the clear. */
function snapOffset(cursor: Cursor): number | undefined {
  const flags = cursor.u8(1);
  let length = (flags & FOUR_ADDRESSES) === FOUR_ADDRESSES ? 30 : 24;
  if (cursor.u8(0) & QOS) {
    const subframe = cursor.u8(length) & AGGREGATE ? SUBFRAME_HEADER_BYTES : 0;
    length += 2 + (flags & HT_CONTROL ? 4 : 0) + subframe;
  }
  // Some drivers pad the header, and some decrypt a frame but leave its CCMP header and its protected bit.
  for (const extra of [0, 2, CCMP_HEADER_BYTES, CCMP_HEADER_BYTES + 2]) {
    if (isSnap(cursor, length + extra)) return length + extra;
  }
  return undefined;
}

/** Whether the CRC-32 after the cursor's bytes matches them. Drivers that do not know it write 0. */
function checksumHolds({ view, at, end }: Cursor): boolean {
  crcTable ??= Int32Array.from({ length: 256 }, (_: unknown, crc: number): number => {
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  });
  let crc = -1;
  for (let i = at; i < end; i++) crc = (crc >>> 8) ^ crcTable[(crc ^ view.getUint8(i)) & 0xff];
  const stated = view.getInt32(end, true);
  return stated === ~crc || stated === 0;
}
