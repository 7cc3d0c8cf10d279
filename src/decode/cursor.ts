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
  Tcp,
  /** A piece of an IP datagram, described by `Cursor.fragment`. */
  Fragment,

  // The ways in which decoding ends.
  Decoded,
  NotTcp,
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

/** A position in a frame, and the segment that the headers so far have filled in. */
export class Cursor {
  readonly segment: Segment = new Segment();
  view: DataView = new DataView(new ArrayBuffer(0));
  at: number = 0;
  /** Where the captured bytes of the current layer end. */
  end: number = 0;
  /** Where the current layer would end if all of it had been captured. */
  wireEnd: number = 0;
  fragment: Fragment = { id: 0, offset: 0, last: false, payload: Layer.NotTcp };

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
