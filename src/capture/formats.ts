import { InputError } from "../errors.js";
import { isPcap, PcapReader } from "./pcap.js";
import { isPcapng, PcapngReader } from "./pcapng.js";
import type { Reader, Warn } from "./reader.js";

/** What tcplens reads itself. */
export type Format = "pcap" | "pcapng" | "json";

/** Enough to tell our formats apart. No more is awaited, since a live capture may be silent after its header. */
export const HEAD_BYTES = 4;

/** An array or object after any byte-order mark and white space, in UTF-8 or either UTF-16. */
const JSON_START = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*([[{]|(?<=\s\0?)$)|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)$/;
/** Formats with no magic can start with a bracket too, but have a control character within a record header's length. */
const BINARY_START = /^.{0,23}[^\0\t\n\r -\xff]/s;

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** As much of the start of an input as any signature needs, with a character for each byte. */
export function startOf(head: Buffer): string {
  return head.toString("latin1", 0, 256);
}

/** The format of input that starts with `head`, which is shorter than `HEAD_BYTES` only if it is the whole input. */
export function detectFormat(head: Buffer): Format | "foreign" {
  if (head.length === 0) throw new InputError("it is empty (0 bytes)");
  if (head.length >= HEAD_BYTES && isPcap(head)) return "pcap";
  if (head.length >= HEAD_BYTES && isPcapng(head)) return "pcapng";
  const start = startOf(head);
  return JSON_START.test(start) && !BINARY_START.test(start) ? "json" : "foreign";
}

export async function createReader(format: Format, warn: Warn): Promise<Reader> {
  if (format === "json") return (await import("./json/reader.js")).JsonReader.create(warn);
  return format === "pcap" ? new PcapReader(warn) : new PcapngReader(warn);
}
