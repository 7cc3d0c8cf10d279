import { Bytes } from "./bytes.js";

/** A captured packet. */
export const PACKET = 0;
/** Not a packet, but Wireshark gives it a frame number: a pcapng custom block, say. */
export const RECORD = 1;
/** A pcapng block without a frame number: a section header, an interface, statistics. */
export const METADATA = 2;

type EntryKind = typeof PACKET | typeof RECORD | typeof METADATA;

/**
 * One item of a capture, in pcapng's terms whatever the format. A reader refills one instance, and reuses the bytes
 * that it points into, so copy what you keep.
 */
export class Entry {
  kind: EntryKind = PACKET;
  /** Wireshark's frame number. Metadata has that of the frame before it. */
  number: number = 0;
  bytes: Bytes = new Bytes(0);
  /** The byte order of the file or section. */
  littleEndian: boolean = true;

  /** The whole pcapng block. The range is empty for a packet from another format. */
  blockStart: number = 0;
  blockEnd: number = 0;

  /** The captured bytes of a packet. */
  start: number = 0;
  end: number = 0;
  /** The packet's original length, as the file states it. */
  wireLength: number = 0;
  /** The bytes that were captured. This is `end - start`, unless the headers were rebuilt from JSON. */
  capturedLength: number = 0;
  linkType: number = 0;
  interfaceId: number = 0;

  /** False for a simple packet block, whose time is given as 0. */
  hasTime: boolean = true;
  /** Unix time. */
  seconds: number = 0;
  nanoseconds: number = 0;
  /** The resolution of the interface's clock. */
  ticksPerSecond: number = 1e6;

  /** From JSON without the packet's bytes: these are headers made from its fields. */
  rebuilt: boolean = false;
  /** Of such a packet: what its TCP or UDP header carried, if the JSON has that, and the ports of a UDP header. */
  payload: Bytes = this.bytes;
  udpPorts: [src: number, dst: number] | undefined = undefined;
  /** From JSON: its `tcp.stream`, or -1 if that is missing and cannot be counted, because earlier frames are. */
  stream: number | undefined = undefined;
  /** From JSON: the comments that the packet had. In pcapng they are in the block. */
  comments: readonly string[] = [];
  /** From JSON: the size of the block that would hold the packet and those comments, or 0 if it has none. */
  commentedBytes: number = 0;
  /** A hash of what the file, rather than the packet's bytes, says about where the frame was seen. */
  tap: number = 0;
  /** The file says that the link layer sent this frame before. */
  linkRetry: boolean = false;
}

/** Folds one more value into the hash of a tap. */
export function mixTap(tap: number, value: number): number {
  const mixed = Math.imul(tap ^ value, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}
