/** TCP header flags (RFC 9293 §3.1, RFC 3168 §6.1, RFC 9768). */
export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;
export const ECE = 0x40;
export const CWR = 0x80;
export const AE = 0x100;

/** The value of a numeric header field that this packet does not have. */
export const ABSENT = -1;

/** Oddities that the decoder worked around, as bits of `Segment.quirks`. */
export const OPTIONS_CUT = 1;
export const IP_LENGTH_ZERO = 2;
export const WRONG_FRAME_LENGTH = 4;
export const LINK_RETRY = 8;
/** Set later than decoding: the frame had to be moved, and its time says nothing. */
export const UNTIMED = 16;

/**
 * The IP and TCP headers of one frame. The decoder refills one instance for every frame, so copy what you keep.
 * 32-bit fields are held as signed integers: V8 stores those unboxed, and `(a - b) | 0` compares them across a wrap.
 */
export class Segment {
  ipVersion: 4 | 6 = 4;
  /** Big-endian words. An IPv4 address is word 0, and the others are 0. */
  readonly src: Int32Array = new Int32Array(4);
  readonly dst: Int32Array = new Int32Array(4);
  /** `ABSENT` in IPv6. */
  ipId: number = ABSENT;
  ttl: number = 0;
  /** A hash of where the frame was seen: interface, link addresses, tags and TTL. Copies from two taps differ here. */
  tap: number = 0;
  /** The part of that which names a virtual network: VLAN tags and tunnels' identifiers. 0 if there is none. */
  realm: number = 0;
  quirks: number = 0;
  /** Set later than decoding: Wireshark's `tcp.stream`, or `ABSENT`. */
  stream: number = ABSENT;

  srcPort: number = 0;
  dstPort: number = 0;
  seq: number = 0;
  ack: number = 0;
  flags: number = 0;
  /** As in the header, not scaled. */
  window: number = 0;
  /** Payload bytes on the wire, however few were captured. */
  length: number = 0;

  /** Bytes of TCP options on the wire. */
  optionsLength: number = 0;
  mss: number = ABSENT;
  windowScale: number = ABSENT;
  sackPermitted: boolean = false;
  hasTimestamps: boolean = false;
  tsVal: number = 0;
  tsEcr: number = 0;
  sackCount: number = 0;
  /** The left and right edge of each SACK block, in the order sent. */
  readonly sackEdges: Int32Array = new Int32Array(8);
}

/** The payload of a reset is a diagnostic, and no part of the stream (RFC 9293 §3.5.3). */
export function carriesData(segment: Segment): boolean {
  return segment.length > 0 && (segment.flags & RST) === 0;
}

/** The acknowledgment in a reset says nothing of what was received. */
export function carriesAck(segment: Pick<Segment, "flags">): boolean {
  return (segment.flags & (ACK | RST)) === ACK;
}
