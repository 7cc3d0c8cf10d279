/** Rebuilds a frame's headers from Wireshark's fields, so that JSON takes the same way as a capture from here on. */
import { parseAddress } from "../ip-address.js";
import { BadValue, type FieldName, type FrameFields } from "./fields.js";
import { missingTcpFields, type TcpHeader, tcpHeader } from "./tcp-header.js";

const ETHERNET = 1;
const RAW_IP = 101;
const TCP = 6;
/** The protocol of a rebuilt header whose payload is not known (RFC 8200 §4.7). */
const NO_NEXT_HEADER = 59;
/** An EtherType for local experiments, here for a payload that is not known. */
const LOCAL_ETHER_TYPE = 0x88b5;
const MAX_IP_LENGTH = 0xffff;
const NOTHING = Buffer.alloc(0);

/** These carry a copy of another packet's headers, which is not a segment. */
const QUOTING = ["icmp", "icmpv6", "sflow"];
/** What can follow an MPLS label with no IP header between: IP itself, another label, or a pseudowire. */
const AFTER_MPLS = /^(ip$|ipv6$|mpls|pw|eth)/;

export interface Rebuilt {
  linkType: number;
  bytes: Buffer;
  wireLength: number;
  /** Whether it has a TCP header. */
  isTcp: boolean;
  /** What kept it from having one, if the frame is TCP or may be. */
  missing: FieldName[];
}

/** Which of a frame's IP headers is meant. */
interface IpLayer {
  version: 4 | 6;
  index: number;
}

/** One Ethernet, IP and TCP header at most: tags and tunnels are left out. */
export function rebuild(fields: FrameFields): Rebuilt {
  const protocols = protocolsOf(fields);
  const tcpAt = protocols?.indexOf("tcp") ?? -1;
  const below = tcpAt < 0 ? protocols : protocols?.slice(0, tcpAt);
  const quoted = below
    ? below.some((name: string): boolean => QUOTING.includes(name))
    : fields.has("icmp.type") || fields.has("icmpv6.type");
  const ip = ipLayer(fields, below, quoted);
  const mayBeTcp = !quoted && (protocols === undefined || tcpAt >= 0);
  const missing = mayBeTcp ? missingFields(fields, ip) : [];

  const tcp = mayBeTcp && missing.length === 0 ? tcpHeader(fields) : undefined;
  const { length, beyondFrame } = ip && tcp ? payloadLength(fields, ip, tcp) : { length: 0, beyondFrame: false };
  const ipPayload = tcp ? tcp.length + length : 0;
  const hasEthernet = !ip || (fields.has("eth.src") && fields.has("eth.dst"));
  const link = hasEthernet ? ethernetHeader(fields, ip) : NOTHING;
  const network = ip ? ipHeader(fields, ip, tcp ? TCP : NO_NEXT_HEADER, ipPayload) : NOTHING;
  const bytes = Buffer.concat([link, network, tcp?.bytes ?? NOTHING]);

  // The frame keeps its length, except where the IP header cannot say the truth or fragments were joined.
  const total = link.length + network.length + ipPayload;
  const stated = network.length + ipPayload > MAX_IP_LENGTH ? total : (fields.number("frame.len", 32) ?? total);
  const wireLength = Math.max(stated, beyondFrame ? bytes.length : total);
  return { linkType: hasEthernet ? ETHERNET : RAW_IP, bytes, wireLength, isTcp: tcp !== undefined, missing };
}

/** `frame.protocols`, with the IP headers that Wireshark 4.4 and 4.6 leave out of it after MPLS. */
function protocolsOf(fields: FrameFields): string[] | undefined {
  const listed = fields.text("frame.protocols")?.split(":");
  if (!listed?.includes("mpls")) return listed;
  const unlisted = sourceProtocols(fields).flatMap((name: string): string[] => {
    const missing = fields.all(name === "ip" ? "ip.src" : "ipv6.src").length - occurrences(listed, name);
    return Array(Math.max(missing, 0)).fill(name);
  });
  return listed.flatMap((name: string, index: number): string[] => {
    const hidesIp = name === "mpls" && !AFTER_MPLS.test(listed[index + 1] ?? "");
    return hidesIp ? [name, ...unlisted.splice(0, 1)] : [name];
  });
}

/** The versions of IP that the frame has a source address of, in the order of the fields. */
function sourceProtocols(fields: FrameFields): string[] {
  return fields.names().flatMap((name: FieldName): string[] => /^(ip|ipv6)\.src$/.exec(name)?.slice(1) ?? []);
}

function occurrences(names: string[], name: string): number {
  return names.filter((other: string): boolean => other === name).length;
}

/** The innermost IP header among the protocols `below` TCP, or the outermost if the frame quotes another. */
function ipLayer(fields: FrameFields, below: string[] | undefined, quoted: boolean): IpLayer | undefined {
  const headers = (below ?? sourceProtocols(fields)).filter(
    (name: string): boolean => name === "ip" || name === "ipv6",
  );
  const name = headers.at(quoted ? 0 : -1);
  if (name === undefined) return undefined;
  const version = name === "ip" ? 4 : 6;
  const index = quoted ? 0 : below ? occurrences(headers, name) - 1 : -1;
  const addresses: FieldName[] = version === 4 ? ["ip.src", "ip.dst"] : ["ipv6.src", "ipv6.dst"];
  const known = addresses.every((address: FieldName): boolean => fields.text(address, index) !== undefined);
  return known ? { version, index } : undefined;
}

function missingFields(fields: FrameFields, ip: IpLayer | undefined): FieldName[] {
  const missing = missingTcpFields(fields);
  if (!fields.has("tcp.len") && !(fields.has("ip.len") && fields.has("tcp.hdr_len") && ip?.version === 4)) {
    missing.push("tcp.len");
  }
  return ip ? missing : ["ip.src", "ip.dst", "ipv6.src", "ipv6.dst", ...missing];
}

/** `tcp.len` is right for joined fragments and offload, and the IP header where the frame's own length is wrong. */
function payloadLength(fields: FrameFields, ip: IpLayer, tcp: TcpHeader): { length: number; beyondFrame: boolean } {
  const stated = fields.number("tcp.len", 24);
  let ipPayload = 0;
  if (ip.version === 6 && fields.number("ipv6.nxt", 8, ip.index) === TCP) {
    ipPayload = fields.number("ipv6.plen", 16, ip.index) ?? 0;
  } else if (ip.version === 4 && (stated === undefined || fields.number("ip.proto", 8, ip.index) === TCP)) {
    ipPayload = (fields.number("ip.len", 24, ip.index) ?? 0) - (fields.number("ip.hdr_len", 6, ip.index) ?? 20);
  }
  const fromIp = fields.has("tcp.hdr_len") ? ipPayload - tcp.length : 0;
  return { length: Math.max(stated ?? 0, fromIp), beyondFrame: stated !== undefined && fromIp > stated };
}

function ethernetHeader(fields: FrameFields, ip: IpLayer | undefined): Buffer {
  const header = Buffer.alloc(14);
  fields.bytes("eth.dst", -1)?.copy(header, 0, 0, 6);
  fields.bytes("eth.src", -1)?.copy(header, 6, 0, 6);
  header.writeUInt16BE(!ip ? LOCAL_ETHER_TYPE : ip.version === 4 ? 0x0800 : 0x86dd, 12);
  return header;
}

/** A length that does not fit is written as 0, as BIG TCP does. */
function ipHeader(fields: FrameFields, { version, index }: IpLayer, protocol: number, payload: number): Buffer {
  const header = Buffer.alloc(version === 4 ? 20 : 40);
  const fits = header.length + payload <= MAX_IP_LENGTH;
  const address = (name: FieldName, at: number): void => {
    const text = fields.text(name, index) ?? "";
    const bytes = parseAddress(text.trim());
    if (bytes?.length !== (version === 4 ? 4 : 16)) throw new BadValue(name, text);
    bytes.copy(header, at);
  };
  if (version === 4) {
    header[0] = 0x45;
    header[1] = fields.number("ip.dsfield", 8, index) ?? 0;
    header.writeUInt16BE(fits ? header.length + payload : 0, 2);
    header.writeUInt16BE(fields.number("ip.id", 16, index) ?? 0, 4);
    header[8] = fields.number("ip.ttl", 8, index) ?? 64;
    header[9] = protocol;
    address("ip.src", 12);
    address("ip.dst", 16);
  } else {
    header[0] = 0x60;
    header.writeUInt16BE(fits ? payload : 0, 4);
    header[6] = protocol;
    header[7] = fields.number("ipv6.hlim", 8, index) ?? 64;
    address("ipv6.src", 8);
    address("ipv6.dst", 24);
  }
  return header;
}
