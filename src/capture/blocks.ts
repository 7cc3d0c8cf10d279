/** The layout of pcapng (draft-ietf-opsawg-pcapng), and the blocks that stand in for other formats' headers. */
import { Bytes } from "./bytes.js";
import { Entry, METADATA } from "./entry.js";

export const SECTION_HEADER = 0x0a0d0d0a;
export const INTERFACE_DESCRIPTION = 1;
export const OBSOLETE_PACKET = 2;
export const SIMPLE_PACKET = 3;
export const ENHANCED_PACKET = 6;

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** The bytes before a block's packet data or options. */
export const SECTION_HEADER_BYTES = 24;
export const INTERFACE_HEADER_BYTES = 16;
export const PACKET_HEADER_BYTES = 28;
export const SIMPLE_HEADER_BYTES = 12;
/** Every block ends with its length again. */
export const TRAILER_BYTES = 4;
/** An option's code and length. */
export const OPTION_HEADER_BYTES = 4;
/** An option's length has 16 bits. */
export const MAX_OPTION_BYTES = 0xffff;

export const OPT_ENDOFOPT = 0;
export const OPT_COMMENT = 1;
export const IF_TSRESOL = 9;
const IF_FCSLEN = 13;
export const IF_TSOFFSET = 14;

/** A length rounded up to pcapng's 32-bit alignment. */
export function padded(length: number): number {
  return (length + 3) & ~3;
}

/** The offset after the option at `at`. */
export function optionEnd(view: DataView, at: number, littleEndian: boolean): number {
  return at + OPTION_HEADER_BYTES + padded(view.getUint16(at + 2, littleEndian));
}

export function sectionHeader(littleEndian: boolean): Entry {
  const entry = emptyBlock(SECTION_HEADER, SECTION_HEADER_BYTES + TRAILER_BYTES, littleEndian);
  entry.bytes.view.setUint32(8, BYTE_ORDER_MAGIC, littleEndian);
  entry.bytes.view.setUint16(12, 1, littleEndian);
  entry.bytes.buffer.fill(0xff, 16, SECTION_HEADER_BYTES);
  return entry;
}

/** An interface for packets like `packet`: it has their link type, byte order and clock. */
export function interfaceDescription(packet: Entry, snapLength: number, fcsBytes?: number): Entry {
  const { littleEndian } = packet;
  const options = [[IF_TSRESOL, Math.round(Math.log10(packet.ticksPerSecond))]];
  if (fcsBytes !== undefined) options.push([IF_FCSLEN, fcsBytes * 8]);

  const length = INTERFACE_HEADER_BYTES + options.length * 8 + OPTION_HEADER_BYTES + TRAILER_BYTES;
  const entry = emptyBlock(INTERFACE_DESCRIPTION, length, littleEndian);
  const { view } = entry.bytes;
  view.setUint16(8, packet.linkType, littleEndian);
  view.setUint32(12, snapLength, littleEndian);
  let at = INTERFACE_HEADER_BYTES;
  for (const [code, value] of options) {
    view.setUint16(at, code, littleEndian);
    view.setUint16(at + 2, 1, littleEndian);
    view.setUint8(at + OPTION_HEADER_BYTES, value);
    at = optionEnd(view, at, littleEndian);
  }
  return entry;
}

function emptyBlock(type: number, length: number, littleEndian: boolean): Entry {
  const entry = new Entry();
  entry.kind = METADATA;
  entry.littleEndian = littleEndian;
  entry.bytes = new Bytes(Buffer.alloc(length));
  entry.blockEnd = length;
  entry.bytes.view.setUint32(0, type, littleEndian);
  entry.bytes.view.setUint32(4, length, littleEndian);
  entry.bytes.view.setUint32(length - TRAILER_BYTES, length, littleEndian);
  return entry;
}
