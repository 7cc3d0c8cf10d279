import { InputError } from "../../errors.js";
import {
  interfaceDescription,
  MAX_OPTION_BYTES,
  PACKET_HEADER_BYTES,
  padded,
  sectionHeader,
  TRAILER_BYTES,
} from "../blocks.js";
import { Bytes } from "../bytes.js";
import { Entry, mixTap } from "../entry.js";
import {
  cutOff,
  MAX_INTERFACES,
  MAX_PACKET_BYTES,
  MAX_PACKET_OPTION_BYTES,
  type Reader,
  type Warn,
} from "../reader.js";
import { frameComments, optionBytes } from "./comments.js";
import { Completeness, WHOLE_PACKETS } from "./completeness.js";
import { BadValue, type FieldName, type FrameFields } from "./fields.js";
import { linkTypeOf, USER_LINK_TYPE } from "./link-types.js";
import { rebuild } from "./rebuild.js";
import { JsonRecords } from "./records.js";
import { frameTime } from "./time.js";

/** What tells one tap from another, and is lost when only the innermost headers are rebuilt. */
const TAP_FIELDS: FieldName[] = [
  "eth.src",
  "eth.dst",
  "vlan.id",
  "mpls.label",
  "vxlan.vni",
  "sll.pkttype",
  "sll.ifindex",
  "sll.src.eth",
  "wlan.ra",
  "wlan.ta",
  "ip.ttl",
  "ipv6.hlim",
];

/** The second at which 64 bits of nanoseconds run out. Broken clocks do give later times. */
const NANOSECOND_CLOCK_END = 18_446_744_073;

/** Reads what `tshark -T json` and `-T ek` write. With `-x` the packets are whole; without it, headers are rebuilt. */
export class JsonReader implements Reader {
  private readonly warn: Warn;
  private readonly records: JsonRecords;
  private readonly completeness: Completeness = new Completeness();
  private readonly packet: Entry = new Entry();
  /** Entries that are ready, such as a new interface and then its first packet. */
  private readonly ready: Entry[] = [sectionHeader(true)];
  /** Our interface for each link type and interface of the original. */
  private readonly interfaces: Map<string, number> = new Map();
  private readonly unknownEncapsulations: Set<number> = new Set();
  private frames: number = 0;
  private commentsFiltered: boolean = false;
  private commentsCut: boolean = false;

  static async create(warn: Warn): Promise<JsonReader> {
    return new JsonReader(await JsonRecords.create(), warn);
  }

  private constructor(records: JsonRecords, warn: Warn) {
    this.records = records;
    this.warn = warn;
  }

  get hasFrames(): boolean {
    return this.completeness.hasCompleteFrames;
  }

  push(chunk: Uint8Array): void {
    this.records.push(chunk);
  }

  next(): Entry | undefined {
    const fields = this.ready.length === 0 ? this.records.next() : undefined;
    try {
      if (fields) this.read(fields);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      throw new InputError(`in JSON record ${this.frames}, which ends ${this.records.place}, ${error.message}`);
    }
    return this.ready.shift();
  }

  end(): void {
    if (!this.records.isWhole && this.frames === 0) {
      throw new InputError(`the JSON ends ${this.records.place}, before its first packet does`);
    }
    if (!this.records.isWhole) this.warn(cutOff(this.frames));
    this.completeness.end(this.warn);
    if (this.commentsFiltered) {
      this.warn(
        `comments_missing: -j or -J left the packets' comments out of the JSON; this keeps them: ${WHOLE_PACKETS}`,
      );
    }
    if (this.commentsCut) this.warn(`comments_cut: pcapng holds only the first ${MAX_OPTION_BYTES} bytes of a comment`);
    if (this.unknownEncapsulations.size > 0) {
      const numbers = [...this.unknownEncapsulations].join(", ");
      this.warn(`unknown_encapsulation: frame.encap_type ${numbers} was read as link type ${USER_LINK_TYPE}`);
    }
  }

  private read(fields: FrameFields): void {
    const { packet } = this;
    this.frames++;
    // A display filter leaves holes in the numbers. They are kept, so that they lead back to the capture.
    packet.number = Math.max(fields.number("frame.number", 32) ?? 0, packet.number + 1);
    packet.stream = fields.number("tcp.stream", 31) ?? (packet.number > this.frames ? -1 : undefined);
    const time = frameTime(fields);
    packet.hasTime = time !== undefined;
    [packet.seconds, packet.nanoseconds] = time ?? [0, 0];
    packet.ticksPerSecond = packet.seconds < NANOSECOND_CLOCK_END ? 1e9 : 1e6;
    const originalInterface = fields.number("frame.interface_id", 32) ?? 0;
    packet.tap = originalInterface;

    const raw = fields.bytes("frame_raw");
    // Bytes of an unknown link type cannot be decoded, but Wireshark's fields for them can.
    const usable = raw && (linkTypeOf(fields) !== undefined || !fields.has("tcp.srcport"));
    const missing = usable ? this.takeBytes(fields, raw) : this.rebuildBytes(fields);
    this.completeness.add(fields, missing && !time ? ["frame.time_epoch", ...missing] : missing);
    packet.end = packet.bytes.size;
    this.takeComments(fields);
    this.chooseInterface(originalInterface);
    this.ready.push(packet);
  }

  private takeComments(fields: FrameFields): void {
    const { packet } = this;
    this.commentsFiltered ||= fields.all("filtered").includes("pkt_comment");
    packet.comments = frameComments(fields);
    packet.commentedBytes = 0;
    if (packet.comments.length === 0) return;
    const bytes = optionBytes(packet.comments);
    if (bytes > MAX_PACKET_OPTION_BYTES) {
      throw new InputError(
        `the comments of JSON record ${this.frames} take ${bytes} bytes, and the limit is ${MAX_PACKET_OPTION_BYTES}`,
      );
    }
    packet.commentedBytes = PACKET_HEADER_BYTES + padded(packet.end) + bytes + TRAILER_BYTES;
    this.commentsCut ||= packet.comments.some((text: string): boolean => Buffer.byteLength(text) > MAX_OPTION_BYTES);
  }

  /** Returns the fields that are missing. */
  private takeBytes(fields: FrameFields, raw: Buffer): FieldName[] {
    const { packet } = this;
    if (raw.length > MAX_PACKET_BYTES) throw new BadValue("frame_raw", `${raw.length} bytes`);
    const encapsulation = fields.number("frame.encap_type", 16);
    const linkType = linkTypeOf(fields);
    if (encapsulation !== undefined && linkType === undefined) this.unknownEncapsulations.add(encapsulation);
    packet.linkType = linkType ?? USER_LINK_TYPE;
    packet.bytes = new Bytes(raw);
    packet.capturedLength = raw.length;
    packet.wireLength = fields.number("frame.len", 32) ?? raw.length;
    packet.rebuilt = false;
    packet.linkRetry = false;
    return encapsulation === undefined ? ["frame.encap_type"] : [];
  }

  /** Returns the fields that are missing, or `undefined` if the frame is known not to be TCP. */
  private rebuildBytes(fields: FrameFields): FieldName[] | undefined {
    const { packet } = this;
    const { linkType, bytes, wireLength, isTcp, missing } = rebuild(fields);
    packet.linkType = linkType;
    packet.bytes = new Bytes(bytes);
    packet.capturedLength = fields.number("frame.cap_len", 24) ?? bytes.length;
    packet.wireLength = wireLength;
    packet.rebuilt = true;
    packet.payload = new Bytes(fields.bytes(isTcp ? "tcp.payload" : "udp.payload", -1) ?? 0);
    const [src, dst] = [fields.number("udp.srcport", 16, -1), fields.number("udp.dstport", 16, -1)];
    packet.udpPorts = src === undefined || dst === undefined ? undefined : [src, dst];
    packet.linkRetry = fields.flag("wlan.fc.retry");
    for (const name of TAP_FIELDS) {
      for (const text of fields.all(name)) {
        for (let i = 0; i < text.length; i++) packet.tap = mixTap(packet.tap, text.charCodeAt(i));
      }
    }
    return isTcp || missing.length > 0 ? missing : undefined;
  }

  private chooseInterface(original: number): void {
    const { packet, interfaces } = this;
    const key = `${packet.linkType} ${packet.ticksPerSecond} ${original}`;
    packet.interfaceId = interfaces.get(key) ?? interfaces.size;
    if (packet.interfaceId < interfaces.size) return;
    if (interfaces.size === MAX_INTERFACES) throw new InputError(`the JSON has over ${MAX_INTERFACES} interfaces`);
    interfaces.set(key, packet.interfaceId);
    this.ready.push(interfaceDescription(packet, 0));
  }
}
