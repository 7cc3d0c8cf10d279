import type { Entry } from "../capture/entry.js";
import { Cursor, Layer } from "./cursor.js";
import { ethernet, llc, mpls, ppp, pppoe, vlan } from "./ethernet.js";
import { Reassembler } from "./fragments.js";
import { authentication, icmp, ip, ipv6Fragment, ipv6Options } from "./ip.js";
import { link } from "./link.js";
import { LINK_RETRY, type Segment } from "./segment.js";
import { MAX_HEADERS, Skipped } from "./skipped.js";
import { tcp } from "./tcp.js";
import { Traffic } from "./traffic.js";
import { gre, udp, udpService } from "./tunnel.js";
import { wifi } from "./wifi.js";

/** An original length above this is damage. Believing it would make one frame count as millions of segments. */
const MAX_WIRE_LENGTH = 1 << 24;

/** Finds the innermost TCP segment of each packet. */
export class Decoder {
  /** Where the latest packet's decoding ended: at the payload of its segment, or at its DNS message. */
  readonly cursor: Cursor = new Cursor();
  /** How it ended. */
  outcome: Layer = Layer.NotTcp;
  /** The packets that may hold TCP but could not be read. */
  private readonly skipped: Skipped = new Skipped();
  private readonly traffic: Traffic = new Traffic();
  private readonly reassembler: Reassembler = new Reassembler();

  /** The result is overwritten by the next call. */
  decode(packet: Entry): Segment | undefined {
    const { cursor } = this;
    const { segment } = cursor;
    cursor.view = packet.bytes.view;
    cursor.at = packet.start;
    cursor.end = packet.end;
    cursor.wireEnd = Math.max(packet.end, packet.wireLength > MAX_WIRE_LENGTH ? 0 : packet.start + packet.wireLength);
    const wireLength = cursor.wireEnd - cursor.at;
    cursor.verdict = Layer.Decoded;
    cursor.hasTcp = false;
    segment.tap = packet.tap;
    segment.realm = 0;
    segment.quirks = packet.linkRetry ? LINK_RETRY : 0;

    let layer = link(cursor, packet.linkType, packet.littleEndian);
    // Nearly every frame is these three, and taking them in a row saves the dispatch.
    if (layer === Layer.Ethernet) layer = ethernet(cursor);
    if (layer === Layer.Ip) layer = ip(cursor);
    if (layer === Layer.Tcp) layer = tcp(cursor);
    for (let headers = 0; layer < Layer.Decoded; headers++) {
      layer = headers < MAX_HEADERS ? this.step(layer, packet) : Layer.TooDeep;
    }
    if (cursor.verdict !== Layer.Decoded) layer = cursor.verdict;
    if (packet.rebuilt) layer = this.leaveRebuilt(layer, packet);
    this.outcome = layer;
    this.traffic.add(layer, wireLength);
    if (layer === Layer.Decoded) return segment;
    if (layer >= Layer.UnknownLink) this.skipped.add(layer, packet.linkType);
    return undefined;
  }

  /** What the packets so far held that was not analysed. */
  warnings(): string[] {
    return [...this.skipped.warnings(), ...this.traffic.warnings()];
  }

  /** What follows headers that were rebuilt from JSON lies apart from them. */
  private leaveRebuilt(layer: Layer, { payload, udpPorts }: Entry): Layer {
    const { cursor } = this;
    cursor.view = payload.view;
    cursor.at = 0;
    cursor.end = payload.size;
    return layer === Layer.NotTcp && udpPorts ? udpService(...udpPorts) : layer;
  }

  private step(layer: Layer, packet: Entry): Layer {
    const { cursor } = this;
    switch (layer) {
      case Layer.Tcp:
        return tcp(cursor);
      case Layer.Ip:
        return ip(cursor);
      case Layer.Ethernet:
        return ethernet(cursor);
      case Layer.Vlan:
        return vlan(cursor);
      case Layer.Udp:
        return udp(cursor);
      case Layer.Icmp:
        return icmp(cursor, 4);
      case Layer.Icmpv6:
        return icmp(cursor, 6);
      case Layer.Gre:
        return gre(cursor);
      case Layer.Mpls:
        return mpls(cursor);
      case Layer.Llc:
        return llc(cursor);
      case Layer.Pppoe:
        return pppoe(cursor);
      case Layer.Ppp:
        return ppp(cursor);
      case Layer.Wifi:
        return wifi(cursor);
      case Layer.Ipv6Options:
        return ipv6Options(cursor);
      case Layer.Ipv6Fragment:
        return ipv6Fragment(cursor);
      case Layer.Authentication:
        return authentication(cursor);
      case Layer.Fragment:
        return cursor.verdict === Layer.Decoded ? this.reassembler.add(cursor, packet.seconds) : Layer.NotTcp;
      default:
        return layer;
    }
  }
}
