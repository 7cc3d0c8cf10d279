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

/** Wireshark 4.0's dumpcap, which reads a pipe for it, overruns its buffer and aborts on a larger section header. */
export const SAFE_SECTION_BYTES = 2048;

/** The most that the draft of an entry takes. */
export function draftBytes(entry: Entry): number {
  if (entry.blockEnd > entry.blockStart) return PACKET_HEADER_BYTES + entry.blockEnd - entry.blockStart;
  let bytes = PACKET_HEADER_BYTES + padded(entry.end - entry.start);
  for (const comment of entry.comments) bytes += commentBytes(comment);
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
    const end = writeText(comment, to, at);
    if (!isOurComment(to.buffer, at + OPTION_HEADER_BYTES, end))
      at = closeComment(to.view, at, end, packet.littleEndian);
  }
  return at;
}

/** Adds comments to a draft. */
export function appendComments(comments: readonly string[], to: Bytes, at: number, littleEndian: boolean): number {
  for (const comment of comments) at = closeComment(to.view, at, writeText(comment, to, at), littleEndian);
  return at;
}

/** The most that a comment takes as an option. */
export function commentBytes(comment: string): number {
  return OPTION_HEADER_BYTES + padded(Buffer.byteLength(comment));
}

/** What our comments take in a packet's own block, and would not in its draft. */
export function ownCommentBytes(packet: Entry): number {
  if (packet.blockEnd === packet.blockStart || !packet.hasTime) return 0;
  return ownBytesFrom(packet.start + padded(packet.end - packet.start), packet);
}

/** Whether a section header has comments of ours, and no other option. */
export function hasOnlyOurComments(section: Entry): boolean {
  const options = section.blockStart + SECTION_HEADER_BYTES;
  const own = ownBytesFrom(options, section);
  return own > 0 && options + own + BLOCK_END_BYTES === section.blockEnd;
}

function ownBytesFrom(options: number, entry: Entry): number {
  const { bytes, littleEndian } = entry;
  let own = 0;
  for (let at = options; at < entry.blockEnd - TRAILER_BYTES; ) {
    if (bytes.view.getUint16(at, littleEndian) === OPT_ENDOFOPT) break;
    const end = optionEnd(bytes.view, at, littleEndian);
    if (isOurOption(entry, at)) own += end - at;
    at = end;
  }
  return own;
}

function isOurOption({ bytes, littleEndian }: Entry, option: number): boolean {
  if (bytes.view.getUint16(option, littleEndian) !== OPT_COMMENT) return false;
  const value = option + OPTION_HEADER_BYTES;
  return isOurComment(bytes.buffer, value, value + bytes.view.getUint16(option + 2, littleEndian));
}

/** Writes the value of an option at `at`, and returns where that ends. */
function writeText(comment: string, { buffer }: Bytes, at: number): number {
  const text = at + OPTION_HEADER_BYTES;
  return text + buffer.write(comment, text, Math.min(buffer.length - text, MAX_OPTION_BYTES));
}

/** Drafts the entry's own block, whose options start at `options`. */
export function draftBlock(entry: Entry, options: number, to: Bytes, at: number): number {
  const { bytes, littleEndian } = entry;
  at = bytes.copyTo(to, at, entry.blockStart, options);
  for (let option = options; option < entry.blockEnd - TRAILER_BYTES; ) {
    if (bytes.view.getUint16(option, littleEndian) === OPT_ENDOFOPT) break;
    const end = optionEnd(bytes.view, option, littleEndian);
    if (!isOurOption(entry, option)) at = bytes.copyTo(to, at, option, end);
    option = end;
  }
  return at;
}

/**
 * Drafts a section header with a comment of ours, if a block may be so large: the first that keeps it safe, or else the
 * last. The section's length will change, so it becomes "not stated".
 */
export function draftSection(entry: Entry, comments: readonly string[], to: Bytes, at: number): number {
  const option = draftBlock(entry, entry.blockStart + SECTION_HEADER_BYTES, to, at);
  to.buffer.fill(0xff, at + 16, at + SECTION_HEADER_BYTES);
  const sizeWith = (comment: string): number => option - at + commentBytes(comment) + BLOCK_END_BYTES;
  const comment =
    comments.find((text: string): boolean => sizeWith(text) <= SAFE_SECTION_BYTES) ?? comments[comments.length - 1];
  return sizeWith(comment) > MAX_BLOCK_BYTES ? option : appendComments([comment], to, option, entry.littleEndian);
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
