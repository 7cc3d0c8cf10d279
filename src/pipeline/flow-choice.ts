import { parseAddress } from "../capture/ip-address.js";
import { ABSENT, type Segment } from "../decode/segment.js";
import { UsageError } from "../errors.js";
import { MAX_PAIRS } from "../flow/streams.js";

interface Network {
  version: 4 | 6;
  words: number[];
  masks: number[];
}

/** The connections that have one of some ports at either end, one of some hosts at either end, and one of some numbers. */
export class FlowChoice {
  private readonly ports: readonly number[];
  private readonly networks: Network[];
  private readonly streams: ReadonlySet<number>;
  private sawUnnumbered: boolean = false;

  /** An empty list allows everything. */
  constructor(ports: readonly number[], hosts: readonly string[], streams: readonly number[]) {
    for (const port of ports) {
      if (!Number.isInteger(port) || port < 0 || port > 65_535) throw new UsageError(`${port} is not a port`);
    }
    for (const stream of streams) {
      if (!Number.isInteger(stream) || stream < 0) throw new UsageError(`${stream} is not the number of a stream`);
    }
    this.ports = ports;
    this.streams = new Set(streams);
    this.networks = hosts.map(parseNetwork);
  }

  includes(segment: Segment): boolean {
    const { ports, networks, streams } = this;
    if (streams.size > 0 && !streams.has(segment.stream)) {
      this.sawUnnumbered ||= segment.stream === ABSENT;
      return false;
    }
    if (ports.length > 0 && !ports.includes(segment.srcPort) && !ports.includes(segment.dstPort)) return false;
    for (const network of networks) {
      if (network.version !== segment.ipVersion) continue;
      if (holds(network, segment.src) || holds(network, segment.dst)) return true;
    }
    return networks.length === 0;
  }

  /** The warning for a capture in which all of so many TCP frames were left out. */
  explainNoMatch(frames: number): string[] {
    if (frames === 0) return [];
    const chosen = this.streams.size > 0 ? "stream, port and host" : "port and host";
    const why = `; streams have no number in filtered JSON without tcp.stream, or after the first ${MAX_PAIRS}`;
    return [`no_match: none of the ${frames} TCP frames has the chosen ${chosen}${this.sawUnnumbered ? why : ""}`];
  }
}

function holds({ words, masks }: Network, address: Int32Array): boolean {
  for (let i = 0; i < words.length; i++) if ((words[i] ^ address[i]) & masks[i]) return false;
  return true;
}

function parseNetwork(text: string): Network {
  const [, address = "", prefix] = /^\[?([^/\]]*)\]?(?:\/(\d+))?$/.exec(text.trim()) ?? [];
  const bytes = parseAddress(address);
  if (!bytes || Number(prefix) > bytes.length * 8) {
    throw new UsageError(`"${text}" is not an IP address or a prefix such as 10.0.0.0/8; names are not looked up`);
  }
  const network: Network = { version: bytes.length === 4 ? 4 : 6, words: [], masks: [] };
  for (let at = 0; at < bytes.length; at += 4) {
    const bits = Math.min(prefix === undefined ? 32 : Number(prefix) - at * 8, 32);
    network.words.push(bytes.readInt32BE(at));
    network.masks.push(bits > 0 ? -1 << (32 - bits) : 0);
  }
  return network;
}
