/** Rebuilds a TCP header (RFC 9293 §3.1) from Wireshark's fields. Of several, the first is the frame's own. */
import { BadValue, type FieldName, type FrameFields } from "./fields.js";

const HEADER_BYTES = 20;
const MAX_OPTION_BYTES = 40;
const NO_OPERATION = 1;
const SACK = 5;
/** The length of a SACK option with one block. Less than this, unexplained, can only be padding or of no matter. */
const MIN_SACK_BYTES = 10;

const NEEDED: FieldName[] = ["tcp.srcport", "tcp.dstport", "tcp.flags", "tcp.window_size_value"];

export interface TcpHeader {
  /** Shorter than `length` if some options are not known. */
  bytes: Buffer;
  length: number;
}

export function missingTcpFields(fields: FrameFields): FieldName[] {
  // Relative numbers will do too, except beside the raw SACK blocks in the options' bytes.
  const relative = fields.has("tcp.seq") && fields.has("tcp.ack");
  const numbered = usesRawNumbers(fields) || (relative && (fields.has("tcp.options.sack_le") || !hasSack(fields)));
  const needed: FieldName[] = numbered ? NEEDED : [...NEEDED, "tcp.seq_raw", "tcp.ack_raw"];
  return needed.filter((name: FieldName): boolean => !fields.has(name));
}

/** `missingTcpFields` must be empty. */
export function tcpHeader(fields: FrameFields): TcpHeader {
  const raw = usesRawNumbers(fields);
  const ack = sequenceNumber(fields, "tcp.ack", raw);
  const exact = raw || !fields.has("tcp.options.sack_le") ? fields.bytes("tcp.options") : undefined;
  // Wireshark's SACK edges are relative whenever its `tcp.ack` is.
  const options = exact ?? rebuildOptions(fields, ack - (fields.number("tcp.ack", 32) ?? ack));
  const length = fields.number("tcp.hdr_len", 6) ?? HEADER_BYTES + Math.ceil(options.length / 4) * 4;
  if (options.length > MAX_OPTION_BYTES) throw new BadValue("tcp.options", options.toString("hex"));

  const unexplained = length - HEADER_BYTES - options.length;
  const known = !exact && unexplained < MIN_SACK_BYTES ? length : HEADER_BYTES + options.length;
  const bytes = Buffer.alloc(Math.max(Math.min(known, length), HEADER_BYTES));
  bytes.writeUInt16BE(fields.number("tcp.srcport", 16) ?? 0, 0);
  bytes.writeUInt16BE(fields.number("tcp.dstport", 16) ?? 0, 2);
  bytes.writeUInt32BE(sequenceNumber(fields, "tcp.seq", raw), 4);
  bytes.writeUInt32BE(ack, 8);
  bytes.writeUInt16BE(((length >> 2) << 12) | (fields.number("tcp.flags", 12) ?? 0), 12);
  bytes.writeUInt16BE(fields.number("tcp.window_size_value", 16) ?? 0, 14);
  options.copy(bytes, HEADER_BYTES);
  return { bytes, length: Math.max(length, HEADER_BYTES) };
}

function sequenceNumber(fields: FrameFields, name: "tcp.seq" | "tcp.ack", raw: boolean): number {
  const bytes = raw ? fields.bytes(`${name}_raw_raw`) : undefined;
  return bytes?.length === 4 ? bytes.readUInt32BE() : (fields.number(raw ? `${name}_raw` : name, 32) ?? 0);
}

function usesRawNumbers(fields: FrameFields): boolean {
  return fields.has("tcp.seq_raw") && fields.has("tcp.ack_raw");
}

function hasSack(fields: FrameFields): boolean {
  const options = fields.bytes("tcp.options") ?? [];
  for (let at = 0; at < options.length; at += options[at] <= NO_OPERATION ? 1 : Math.max(options[at + 1], 2)) {
    if (options[at] === SACK) return true;
  }
  return false;
}

/** The options from their separate fields. `origin` is what the SACK edges are relative to. */
function rebuildOptions(fields: FrameFields, origin: number): Buffer {
  const bytes: number[] = [];
  const word = (value: number): number[] => [value >>> 24, value >>> 16, value >>> 8, value];
  const add = (kind: number, value: number[]): number => bytes.push(kind, value.length + 2, ...value);

  const mss = fields.number("tcp.options.mss_val", 16);
  if (mss !== undefined) add(2, word(mss).slice(2));
  const shift = fields.number("tcp.options.wscale.shift", 8);
  if (shift !== undefined) add(3, [shift]);
  if (fields.has("tcp.options.sack_perm")) add(4, []);
  const value = fields.number("tcp.options.timestamp.tsval", 32);
  const echo = fields.number("tcp.options.timestamp.tsecr", 32);
  if (value !== undefined && echo !== undefined) add(8, [...word(value), ...word(echo)]);

  const edges: number[] = [];
  // Relative edges are of no use beside a raw ACK alone, since nothing says what they are relative to.
  for (let block = 0; block < 4 && fields.has("tcp.ack"); block++) {
    const left = fields.number("tcp.options.sack_le", 32, block);
    const right = fields.number("tcp.options.sack_re", 32, block);
    if (left !== undefined && right !== undefined) edges.push(...word(left + origin), ...word(right + origin));
  }
  if (edges.length > 0) add(SACK, edges);
  return Buffer.from(bytes);
}
