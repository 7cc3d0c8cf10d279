/** The TCP header (RFC 9293 §3.1) and the options that bear on congestion control. */
import { type Cursor, Layer } from "./cursor.js";
import { ABSENT, OPTIONS_CUT, type Segment } from "./segment.js";

const HEADER_BYTES = 20;
/** Through the window field. The checksum and urgent pointer are not needed. */
const NEEDED_BYTES = 16;
const FLAG_BITS = 0x1ff;

const END_OF_OPTIONS = 0;
const NO_OPERATION = 1;
const MSS = 2;
const WINDOW_SCALE = 3;
const SACK_PERMITTED = 4;
const SACK = 5;
const TIMESTAMPS = 8;
/** Two no-operations, then timestamps: how nearly every segment's options start (RFC 7323 appendix A). */
const ALIGNED_TIMESTAMPS = 0x0101080a;
/** A larger shift counts as this (RFC 7323 §2.3). */
const MAX_WINDOW_SCALE = 14;

export function tcp(cursor: Cursor): Layer {
  const { segment, view, at } = cursor;
  if (!cursor.has(NEEDED_BYTES)) return cursor.wireEnd - at < HEADER_BYTES ? Layer.Malformed : Layer.Cut;
  const headerLength = (view.getUint8(at + 12) >> 4) * 4;
  const headerEnd = at + headerLength;
  cursor.hasTcp = true;
  segment.srcPort = view.getUint16(at);
  segment.dstPort = view.getUint16(at + 2);
  segment.seq = view.getInt32(at + 4);
  segment.ack = view.getInt32(at + 8);
  segment.flags = view.getUint16(at + 12) & FLAG_BITS;
  segment.window = view.getUint16(at + 14);
  if (headerLength < HEADER_BYTES || headerEnd > cursor.wireEnd) return Layer.Malformed;
  segment.length = cursor.wireEnd - headerEnd;

  segment.optionsLength = headerLength - HEADER_BYTES;
  segment.mss = ABSENT;
  segment.windowScale = ABSENT;
  segment.sackPermitted = false;
  segment.hasTimestamps = false;
  segment.tsVal = 0;
  segment.tsEcr = 0;
  segment.sackCount = 0;
  if (headerLength > HEADER_BYTES) {
    if (headerEnd > cursor.end) segment.quirks |= OPTIONS_CUT;
    readOptions(segment, view, at + HEADER_BYTES, Math.min(headerEnd, cursor.end));
  }
  cursor.at = headerEnd;
  return Layer.Decoded;
}

/** Reads what lies before `end`. Of a SACK option that is cut off, the whole blocks count. */
function readOptions(segment: Segment, view: DataView, at: number, end: number): void {
  if (at + 12 <= end && view.getInt32(at) === ALIGNED_TIMESTAMPS) {
    readTimestamps(segment, view, at + 4);
    at += 12;
  }
  while (at + 2 <= end) {
    const kind = view.getUint8(at);
    if (kind === NO_OPERATION) {
      at++;
      continue;
    }
    const length = view.getUint8(at + 1);
    if (kind === END_OF_OPTIONS || length < 2) return;
    if (kind === SACK) readSack(segment, view, at + 2, Math.min(at + length, end));
    else if (at + length > end) return;
    else if (kind === TIMESTAMPS && length === 10) readTimestamps(segment, view, at + 2);
    else if (kind === MSS && length === 4) segment.mss = view.getUint16(at + 2);
    else if (kind === SACK_PERMITTED) segment.sackPermitted = true;
    else if (kind === WINDOW_SCALE && length === 3) {
      segment.windowScale = Math.min(view.getUint8(at + 2), MAX_WINDOW_SCALE);
    }
    at += length;
  }
}

function readTimestamps(segment: Segment, view: DataView, at: number): void {
  segment.hasTimestamps = true;
  segment.tsVal = view.getInt32(at);
  segment.tsEcr = view.getInt32(at + 4);
}

/** The 40 bytes of option space hold four blocks at most (RFC 2018 §3), so `sackEdges` cannot overflow. */
function readSack(segment: Segment, view: DataView, at: number, end: number): void {
  for (; at + 8 <= end; at += 8) {
    segment.sackEdges[segment.sackCount * 2] = view.getInt32(at);
    segment.sackEdges[segment.sackCount * 2 + 1] = view.getInt32(at + 4);
    segment.sackCount++;
  }
}
