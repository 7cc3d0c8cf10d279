import { mixTap } from "../capture/entry.js";
import { Segment } from "./segment.js";

/** What comes next in a frame. Each header's function moves the cursor past it and returns one of these. */
export enum Layer {
  Ethernet,
  Llc,
  Vlan,
  Mpls,
  Pppoe,
  Ppp,
  Wifi,
  /** IPv4 or IPv6, as its first four bits say. */
  Ip,
  Ipv6Options,
  Ipv6Fragment,
  Authentication,
  Gre,
  Udp,
  Icmp,
  Icmpv6,
  Tcp,
  /** A piece of an IP datagram, described by `Cursor.fragment`. */
  Fragment,

  // The ways in which decoding ends.
  Decoded,
  /** A fragment of a segment that a later frame completes. */
  PartOfTcp,
  NotTcp,
  /** A message from a name server, which lies at the cursor. */
  Dns,
  /** UDP on the port of HTTPS. */
  Quic,
  UnknownLink,
  /** The snap length cut the TCP header. */
  Cut,
  /** The TCP header contradicts itself or the IP header. */
  Malformed,
  BadChecksum,
  Encrypted,
  TooDeep,
}

export interface Fragment {
  id: number;
  offset: number;
  last: boolean;
  /** What the whole datagram holds. */
  payload: Layer;
}

/** Captured bytes, from `at` to `end`. */
export interface Payload {
  readonly view: DataView;
  readonly at: number;
  readonly end: number;
}

/** A position in a frame, and the segment that the headers so far have filled in. */
export class Cursor implements Payload {
  readonly segment: Segment = new Segment();
  view: DataView = new DataView(new ArrayBuffer(0));
  at: number = 0;
  /** Where the captured bytes of the current layer end. */
  end: number = 0;
  /** Where the current layer would end if all of it had been captured. */
  wireEnd: number = 0;
  fragment: Fragment = { id: 0, offset: 0, last: false, payload: Layer.NotTcp };
  /** How decoding ends whatever follows: the rest is quoted in an ICMP error, or damaged. Otherwise `Decoded`. */
  verdict: Layer = Layer.Decoded;
  /** Whether the segment has been given the ports, numbers and flags of a TCP header, however decoding ends. */
  hasTcp: boolean = false;

  /** Whether so many bytes were captured. After this check, reading them cannot fail. */
  has(bytes: number): boolean {
    return this.at + bytes <= this.end;
  }

  u8(offset: number): number {
    return this.view.getUint8(this.at + offset);
  }

  u16(offset: number): number {
    return this.view.getUint16(this.at + offset);
  }

  i32(offset: number): number {
    return this.view.getInt32(this.at + offset);
  }

  /** Moves past a header of so many bytes, to the layer that it announces. */
  skip(bytes: number, next: Layer): Layer {
    this.at += bytes;
    return next;
  }

  /** Notes a value that tells this place in the network from another. */
  seenAt(value: number): void {
    this.segment.tap = mixTap(this.segment.tap, value);
  }

  /** Notes the identifier of a virtual network, in which addresses may mean other hosts than outside it. */
  seenIn(network: number): void {
    this.seenAt(network);
    this.segment.realm = mixTap(this.segment.realm, network);
  }
}
