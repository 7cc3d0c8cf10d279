import { InputError } from "../errors.js";
import { isPcap, PcapReader } from "./pcap.js";
import { isPcapng, PcapngReader } from "./pcapng.js";
import type { Reader, Warn } from "./reader.js";

export type Format = "pcap" | "pcapng" | "json";

/** Enough to tell our formats apart. No more is awaited, since a live capture may be silent after its header. */
export const HEAD_BYTES = 4;

const CONVERT = "Convert it first: editcap -F pcapng IN OUT.pcapng";

/** Files that people may take for something we read, by their first bytes as Latin-1. */
const FOREIGN: [start: string, name: string, advice: string][] = [
  ["snoop\0", "a Sun snoop capture", CONVERT],
  ["GMBU", "a Microsoft Network Monitor capture", CONVERT],
  ["RTSS", "a Microsoft Network Monitor capture", CONVERT],
  ["XCP\0", "a NetXray or Windows Sniffer capture", CONVERT],
  ["TRSNIFF", "a DOS Sniffer capture", CONVERT],
  ["\x7fver", "an OmniPeek capture", CONVERT],
  ["ObserverPktBuffer", "a Viavi Observer capture", CONVERT],
  ["iptrace", "an AIX iptrace capture", CONVERT],
  ["\x05VNF", "a Visual Networks capture", CONVERT],
  ["\xaa\xaa\xaa\xaa", "a 5View capture", CONVERT],
  ["btsnoop", "a Bluetooth capture", CONVERT],
  ["\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it: zstd -dc IN | tcplens COMMAND -"],
  ["\x04\x22\x4d\x18", "compressed with LZ4", "Unpack it: lz4 -dc IN | tcplens COMMAND -"],
  ["\xfd7zX", "compressed with xz", "Unpack it: xz -dc IN | tcplens COMMAND -"],
  ["BZh", "compressed with bzip2", "Unpack it: bzip2 -dc IN | tcplens COMMAND -"],
  ["\x1f\x8b", "gzipped twice", "Unpack it: gzip -dc IN | tcplens COMMAND -"],
  ["PK\x03\x04", "a zip archive", "Unpack it first"],
  ["7z\xbc\xaf", "a 7-Zip archive", "Unpack it first"],
  ["<?xml", "XML", "Give the capture itself, or the output of tshark -T json"],
  ["Running as user", "tshark's standard error", "Run tshark again without 2>&1"],
  ['"No.",', "Wireshark's packet list as CSV", "Give the capture itself, or the output of tshark -T json"],
  ["version https://git-lfs", "a Git LFS pointer", "Fetch the capture: git lfs pull"],
];

/** An array or object after any byte-order mark and white space, in UTF-8 or either UTF-16. */
const JSON_START = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*([[{]|(?<=\s\0?)$)|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)$/;

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** The format of input that starts with `head`, which is shorter than `HEAD_BYTES` only if it is the whole input. */
export function detectFormat(head: Buffer): Format {
  if (head.length === 0) throw new InputError("it is empty (0 bytes)");
  if (head.length >= HEAD_BYTES && isPcap(head)) return "pcap";
  if (head.length >= HEAD_BYTES && isPcapng(head)) return "pcapng";
  const text = head.toString("latin1", 0, 256);
  if (JSON_START.test(text)) return "json";

  for (const [start, name, advice] of FOREIGN) {
    if (text.startsWith(start)) throw new InputError(`byte 0 shows that it is ${name}. ${advice}`);
  }
  if (text.startsWith("\xff\xfe")) {
    throw new InputError(
      "byte 0 starts UTF-16 text that is not JSON. PowerShell's > spoils a capture in this way: write it with -w FILE",
    );
  }
  if (/^[\t\r\n -~]+$/.test(text)) {
    throw new InputError(
      `not pcap, pcapng or tshark JSON, but text that starts at byte 0 with ${JSON.stringify(text.slice(0, 24))}. ` +
        "Give the capture itself, or the output of tshark -T json; text2pcap converts a hex dump",
    );
  }
  const found = head.toString("hex", 0, HEAD_BYTES).replace(/..(?!$)/g, "$& ");
  throw new InputError(
    `not pcap, pcapng or tshark JSON: the bytes at byte 0 are ${found}. ` +
      "If Wireshark opens it, convert it: editcap -F pcapng IN OUT.pcapng",
  );
}

export async function createReader(format: Format, warn: Warn): Promise<Reader> {
  if (format === "json") return (await import("./json/reader.js")).JsonReader.create(warn);
  return format === "pcap" ? new PcapReader(warn) : new PcapngReader(warn);
}
