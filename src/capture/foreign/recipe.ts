/** Which of Wireshark's programs turns a file into something that tcplens reads. Each keeps every record, in order. */
import type { Survey } from "./survey.js";

export interface Recipe {
  program: "editcap" | "tshark";
  args: string[];
  format: "pcapng" | "json";
}

/**
 * Link layers that we decode, by capinfos's name for them and editcap's. Without `-T`, editcap refuses every format in
 * which each packet names its own, and nettl's.
 */
const LINK_LAYERS: ReadonlyMap<string, string> = new Map([
  ["Ethernet", "ether"],
  ["Ethernet with nettl headers", "ether"],
  ["Raw IP", "rawip"],
  ["Raw IP with nettl headers", "rawip"],
  ["Raw IPv4", "rawip4"],
  ["Raw IPv6", "rawip6"],
  ["FDDI", "fddi"],
]);
const ERF = "Extensible Record Format";
/** Network Monitor's notes on a capture, which hold no packet but do have a frame number. */
const NOTES = /^Network Monitor (Filter|Network Info)$/;
/** Wireshark also opens pictures, programs, documents and the like, each as one frame. */
const DOCUMENT = /^(MIME|JavaScript Object Notation|JPEG|MPEG|MP4|ASN\.1|Transport-Neutral|Ruby marshal|RFC 7468)/;

/** The layers that hold a field that the JSON's reader uses. */
const LAYERS = "frame pkt_comment eth vlan mpls vxlan sll wlan ip ipv6 icmp icmpv6 udp tcp";

/** `undefined` for a file that is no capture. */
export function chooseRecipe({ type, encapsulations, startsWell }: Survey, path: string): Recipe | undefined {
  if (type === undefined ? !startsWell : DOCUMENT.test(encapsulations[0])) return undefined;
  const editcap = (...options: string[]): Recipe => {
    return { program: "editcap", args: [...options, "-F", "pcapng", path, "-"], format: "pcapng" };
  };
  if (type?.includes(" pcap") || encapsulations[0] === ERF) return editcap();
  const [only, ...others] = encapsulations.filter((name: string): boolean => !NOTES.test(name));
  const linkLayer = LINK_LAYERS.get(only);
  if (linkLayer !== undefined && others.length === 0) return editcap("-T", linkLayer);
  // This is far slower, but Wireshark decodes what we cannot.
  const args = ["-n", "-r", path, "-o", "tcp.desegment_tcp_streams:FALSE", "-T", "json", "-x", "-J", LAYERS];
  return { program: "tshark", args, format: "json" };
}
