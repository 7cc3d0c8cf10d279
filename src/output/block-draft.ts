/**
 * A draft is a pcapng block without its end: it stops after its last option, and has no comment of ours. That is how a
 * block waits for its annotation.
 */
import { isOurComment } from "../annotation/comment.js";
import {
  ENHANCED_PACKET,
  MAX_OPTION_BYTES,
  OPT_COMMENT,
  OPT_ENDOFOPT,
  OPTION_HEADER_BYTES,
  optionEnd,
  PACKET_HEADER_BYTES,
  padded,
  SECTION_HEADER_BYTES,
  TRAILER_BYTES,
} from "../capture/blocks.js";
import type { Bytes } from "../capture/bytes.js";
import type { Entry } from "../capture/entry.js";
import { MAX_BLOCK_BYTES } from "../capture/reader.js";
import { writeTicks } from "../capture/timestamp.js";

/** The most that the draft of an entry takes. */
export function draftBytes(entry: Entry): number {
  if (entry.blockEnd > entry.blockStart) return PACKET_HEADER_BYTES + entry.blockEnd - entry.blockStart;
  let bytes = PACKET_HEADER_BYTES + padded(entry.end - entry.start);
  for (const comment of entry.comments) bytes += OPTION_HEADER_BYTES + padded(Buffer.byteLength(comment));
  return bytes;
}

/** Drafts an enhanced packet block for a packet that came without one. Like the rest, returns the draft's end. */
export function draftPacket(packet: Entry, to: Bytes, at: number): number {
  const { view } = to;
  const { littleEndian } = packet;
  view.setUint32(at, ENHANCED_PACKET, littleEndian);
  view.setUint32(at + 8, packet.interfaceId, littleEndian);
  writeTicks(view, at + 12, packet);
  view.setUint32(at + 20, packet.end - packet.start, littleEndian);
  view.setUint32(at + 24, packet.wireLength, littleEndian);
  return pad(view, packet.bytes.copyTo(to, at + PACKET_HEADER_BYTES, packet.start, packet.end));
}

/** Adds to the draft of a packet the comments that it had in JSON. */
export function draftComments(packet: Entry, to: Bytes, at: number): number {
  for (const comment of packet.comments) {
    const text = at + OPTION_HEADER_BYTES;
    const end = text + to.buffer.write(comment, text, Math.min(Buffer.byteLength(comment), MAX_OPTION_BYTES));
    if (!isOurComment(to.buffer, text, end)) at = closeComment(to.view, at, end, packet.littleEndian);
  }
  return at;
}

/** Drafts the entry's own block, whose options start at `options`. */
export function draftBlock(entry: Entry, options: number, to: Bytes, at: number): number {
  const { bytes, littleEndian } = entry;
  at = bytes.copyTo(to, at, entry.blockStart, options);
  for (let option = options; option < entry.blockEnd - TRAILER_BYTES; ) {
    const code = bytes.view.getUint16(option, littleEndian);
    if (code === OPT_ENDOFOPT) break;
    const value = option + OPTION_HEADER_BYTES;
    const valueEnd = value + bytes.view.getUint16(option + 2, littleEndian);
    const end = optionEnd(bytes.view, option, littleEndian);
    if (code !== OPT_COMMENT || !isOurComment(bytes.buffer, value, valueEnd)) at = bytes.copyTo(to, at, option, end);
    option = end;
  }
  return at;
}

/**
 * Drafts a section header with a comment of ours, if a block may be so large. The section's length will change, so it
 * becomes "not stated".
 */
export function draftSection(entry: Entry, comment: Buffer, to: Bytes, at: number): number {
  const option = draftBlock(entry, entry.blockStart + SECTION_HEADER_BYTES, to, at);
  to.buffer.fill(0xff, at + 16, at + SECTION_HEADER_BYTES);
  if (option - at + OPTION_HEADER_BYTES + padded(comment.length) + BLOCK_END_BYTES > MAX_BLOCK_BYTES) return option;
  const end = option + OPTION_HEADER_BYTES + comment.copy(to.buffer, option + OPTION_HEADER_BYTES);
  return closeComment(to.view, option, end, entry.littleEndian);
}

/** Makes an option at `at` of the comment that was written after room for its header, and returns the option's end. */
export function closeComment(view: DataView, at: number, textEnd: number, littleEndian: boolean): number {
  view.setUint16(at, OPT_COMMENT, littleEndian);
  view.setUint16(at + 2, textEnd - at - OPTION_HEADER_BYTES, littleEndian);
  return pad(view, textEnd);
}

/** The most that `closeBlock` adds. */
export const BLOCK_END_BYTES = OPTION_HEADER_BYTES + TRAILER_BYTES;

/** Turns the draft from `start` to `end` into a block, and returns the block's end. */
export function closeBlock(
  view: DataView,
  start: number,
  end: number,
  hasOptions: boolean,
  littleEndian: boolean,
): number {
  if (hasOptions) {
    view.setUint32(end, OPT_ENDOFOPT);
    end += OPTION_HEADER_BYTES;
  }
  const length = end + TRAILER_BYTES - start;
  view.setUint32(start + 4, length, littleEndian);
  view.setUint32(end, length, littleEndian);
  return end + TRAILER_BYTES;
}

/** Blocks start at aligned offsets, so aligning the offset aligns the block. */
function pad(view: DataView, at: number): number {
  while (at & 3) view.setUint8(at++, 0);
  return at;
}
