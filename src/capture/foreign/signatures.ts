/** What an input that tcplens cannot read itself may be, and what its user can do about it. */
import { HEAD_BYTES, startOf } from "../formats.js";

export interface Suspect {
  /** Why it was not read, and what to do. */
  refusal: string;
  /** How likely it is that Wireshark reads it. For text it is so unlikely that a pipe is not waited for. */
  forWireshark: "yes" | "perhaps" | "text" | "no";
}

/** Unlike editcap's conversion to pcapng, this works for every format and link layer that Wireshark reads. */
const CONVERT = "tshark -r IN -T json > OUT.json";
const NEEDS_WIRESHARK = `With Wireshark and tshark installed, tcplens reads it. Or convert it where they are: ${CONVERT}`;
const GIVE_CAPTURE = "Give the capture itself, or the output of tshark -T json";

/** By their first bytes as Latin-1, like the next table. */
const CAPTURES: [start: string, name: string][] = [
  ["snoop\0", "a Sun snoop"],
  ["GMBU", "a Microsoft Network Monitor"],
  ["RTSS", "a Microsoft Network Monitor"],
  ["XCP\0", "a NetXray or Windows Sniffer"],
  ["TRSNIFF", "a DOS Sniffer"],
  ["\x7fver", "an OmniPeek"],
  ["ObserverPktBuffer", "a Viavi Observer"],
  ["iptrace", "an AIX iptrace"],
  ["TR\0\x64", "an HP-UX nettl"],
  ["\x01\x10\x4c\0", "a Novell LANalyzer"],
  ["\x05VNF", "a Visual Networks"],
  ["\xaa\xaa\xaa\xaa", "a 5View"],
  ["+---------+---", "a K12 text"],
  ["btsnoop", "a Bluetooth"],
];

const OTHERS: [start: string, name: string, advice: string, forWireshark?: "yes"][] = [
  ["\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it: zstd -dc IN | tcplens COMMAND -", "yes"],
  ["\x04\x22\x4d\x18", "compressed with LZ4", "Unpack it: lz4 -dc IN | tcplens COMMAND -", "yes"],
  ["\xfd7zX", "compressed with xz", "Unpack it: xz -dc IN | tcplens COMMAND -"],
  ["BZh", "compressed with bzip2", "Unpack it: bzip2 -dc IN | tcplens COMMAND -"],
  ["\x1f\x8b", "gzipped twice", "Unpack it: gzip -dc IN | tcplens COMMAND -"],
  ["PK\x03\x04", "a zip archive", "Unpack it first"],
  ["7z\xbc\xaf", "a 7-Zip archive", "Unpack it first"],
  ["<?xml", "XML", GIVE_CAPTURE],
  ["Running as user", "tshark's standard error", "Run tshark again without 2>&1"],
  ['"No.",', "Wireshark's packet list as CSV", GIVE_CAPTURE],
  ["version https://git-lfs", "a Git LFS pointer", "Fetch the capture: git lfs pull"],
];

/** The last type of ERF record that is not padding (Endace's ERF Types Reference Guide). */
const LAST_ERF_TYPE = 27;
const ERF_HEADER_BYTES = 16;

const NOT_OURS = "not pcap, pcapng or tshark JSON";

/** `head` is the start of the input. */
export function suspect(head: Buffer): Suspect {
  const text = startOf(head);
  for (const [start, name] of CAPTURES) {
    if (text.startsWith(start)) {
      return { refusal: `byte 0 shows that it is ${name} capture. ${NEEDS_WIRESHARK}`, forWireshark: "yes" };
    }
  }
  for (const [start, name, advice, forWireshark = "no"] of OTHERS) {
    if (text.startsWith(start)) return { refusal: `byte 0 shows that it is ${name}. ${advice}`, forWireshark };
  }
  if (/^[\t\r\n -~]+$/.test(text)) {
    const start = JSON.stringify(text.slice(0, 24));
    const refusal = `${NOT_OURS}, but text that starts at byte 0 with ${start}. ${GIVE_CAPTURE}; text2pcap converts a hex dump`;
    return { refusal, forWireshark: "text" };
  }
  if (mayBeErf(head)) {
    return { refusal: `${NOT_OURS}, but perhaps an Endace ERF capture. ${NEEDS_WIRESHARK}`, forWireshark: "perhaps" };
  }
  if (text.startsWith("\xff\xfe")) {
    const advice = "PowerShell's > spoils a capture in this way: write it with -w FILE";
    return { refusal: `byte 0 starts UTF-16 text that is not JSON. ${advice}`, forWireshark: "text" };
  }
  const found = head.toString("hex", 0, HEAD_BYTES).replace(/..(?!$)/g, "$& ");
  const refusal = `${NOT_OURS}: the bytes at byte 0 are ${found}. If a Wireshark opens it, convert it there: ${CONVERT}`;
  return { refusal, forWireshark: "perhaps" };
}

/** ERF has no magic. After a record's time come its type, flags, length and a count of losses, which is seldom not 0. */
function mayBeErf(head: Buffer): boolean {
  if (head.length < ERF_HEADER_BYTES) return false;
  const type = head[8] & 0x7f;
  return type > 0 && type <= LAST_ERF_TYPE && head.readUInt16BE(10) > ERF_HEADER_BYTES && head.readUInt16BE(12) === 0;
}
