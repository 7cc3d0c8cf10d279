import { InputError } from "../errors.js";
import { interfaceDescription, sectionHeader } from "./blocks.js";
import { ByteQueue } from "./byte-queue.js";
import { Entry } from "./entry.js";
import { HEADER_SIZES, MODIFIED_HEADER_SIZES, recordHeaderSize } from "./pcap-dialect.js";
import { cutOff, Damage, MAX_PACKET_BYTES, type Reader, type Warn } from "./reader.js";

const MICROSECOND_MAGIC = 0xa1b2c3d4;
const NANOSECOND_MAGIC = 0xa1b23c4d;
/** Alexey Kuznetzov's patched libpcap, whose records also name an interface. */
const MODIFIED_MAGIC = 0xa1b2cd34;
const MAGICS = [MICROSECOND_MAGIC, NANOSECOND_MAGIC, MODIFIED_MAGIC];

const FILE_HEADER_BYTES = 24;
/** A record header of this size or more has the index of an interface after the two lengths. */
const MODIFIED_RECORD_HEADER_BYTES = 24;
/**
 * AIX's tcpdump writes version 2.2 with nanoseconds, and an interface type of RFC 1573 where the link type belongs
 * (Wireshark's wiretap/libpcap.c). These are Ethernet, Token Ring, FDDI and loopback.
 */
const AIX_LINK_TYPES: Readonly<Record<number, number>> = { 6: 1, 9: 6, 15: 10, 24: 0 };
/** The first records of a capture are taken to lie within a month, which other bytes do once in 800 times. */
const PLAUSIBLE_SECONDS = 30 * 86_400;
/** Some writers exceed the snap length that they state, so like Wireshark we allow this much in any file. */
const USUAL_SNAP_LENGTH = 262_144;
/** In the link type field, this bit says that the top four give the FCS length in 16-bit words. */
const FCS_LENGTH_PRESENT = 0x04000000;

export function isPcap(head: Buffer): boolean {
  return MAGICS.includes(head.readUInt32LE(0)) || MAGICS.includes(head.readUInt32BE(0));
}

/** Reads pcap (draft-ietf-opsawg-pcap). The file header becomes a section header and one interface. */
export class PcapReader implements Reader {
  private readonly warn: Warn;
  private readonly queue: ByteQueue = new ByteQueue();
  private readonly packet: Entry = new Entry();
  private readonly metadata: Entry[] = [];
  /** The sizes that a record header may have. Absent until the file header is read. */
  private headerSizes: readonly number[] | undefined;
  /** 0 until the first records have shown which it is. */
  private recordHeaderBytes: number = 0;
  private maxCaptured: number = 0;
  private nanosecondsPerTick: number = 1000;
  private minorVersion: number = 4;
  private ended: boolean = false;

  constructor(warn: Warn) {
    this.warn = warn;
  }

  get hasFrames(): boolean {
    return this.packet.number > 0;
  }

  push(chunk: Uint8Array): void {
    this.queue.append(chunk);
    this.packet.bytes = this.queue.bytes;
    if (!this.headerSizes && this.queue.length >= FILE_HEADER_BYTES) this.readFileHeader();
  }

  next(): Entry | undefined {
    const { queue, packet, recordHeaderBytes } = this;
    if (recordHeaderBytes === 0) return this.metadata.shift() ?? (this.chooseDialect() ? this.next() : undefined);
    if (queue.length < recordHeaderBytes) return this.exhausted();

    const { view } = queue.bytes;
    const { littleEndian } = packet;
    const at = queue.start;
    let captured = view.getUint32(at + 8, littleEndian);
    let original = view.getUint32(at + 12, littleEndian);
    if (this.minorVersion < 4 && this.areSwapped(captured, original)) [captured, original] = [original, captured];
    if (captured > this.maxCaptured) {
      const cause = `frame ${packet.number + 1} claims ${captured} bytes, and the limit is ${this.maxCaptured}`;
      throw new Damage(queue.offset, packet.number, cause);
    }
    if (queue.length < recordHeaderBytes + captured) return this.exhausted();

    packet.number++;
    packet.seconds = view.getUint32(at, littleEndian);
    packet.nanoseconds = view.getUint32(at + 4, littleEndian) * this.nanosecondsPerTick;
    packet.start = at + recordHeaderBytes;
    packet.end = packet.start + captured;
    packet.capturedLength = captured;
    packet.wireLength = original;
    if (recordHeaderBytes >= MODIFIED_RECORD_HEADER_BYTES) packet.tap = view.getInt32(at + 16, littleEndian);
    queue.start = packet.end;
    return packet;
  }

  end(): void {
    if (!this.headerSizes) throw new InputError(`cut off at byte ${this.queue.length}, in the pcap header`);
    this.ended = true;
  }

  /** The warning waits until here, because the end of the input may be what lets the first record be read. */
  private exhausted(): undefined {
    const { queue } = this;
    if (!this.ended || queue.length === 0) return;
    queue.start = queue.end;
    this.warn(cutOff(this.packet.number));
  }

  /** Before version 2.3 the two lengths came in the other order, and 2.3 was written both ways. */
  private areSwapped(first: number, second: number): boolean {
    return this.minorVersion < 3 || (this.minorVersion === 3 && first > second);
  }

  /** False if it takes more input. */
  private chooseDialect(): boolean {
    if (!this.headerSizes) return false;
    const { start, end, bytes } = this.queue;
    const capturedAt = (at: number): number | undefined => {
      const field = (offset: number): number => bytes.view.getUint32(at + offset, this.packet.littleEndian);
      const [captured, original] = this.areSwapped(field(8), field(12)) ? [field(12), field(8)] : [field(8), field(12)];
      const fits = captured <= Math.min(original, this.maxCaptured) && original <= MAX_PACKET_BYTES;
      const sinceFirst = field(0) - bytes.view.getUint32(start, this.packet.littleEndian);
      const timely = field(4) < this.packet.ticksPerSecond && Math.abs(sinceFirst) < PLAUSIBLE_SECONDS;
      return captured > 0 && fits && timely ? captured : undefined;
    };
    this.recordHeaderBytes = recordHeaderSize({ start, end, capturedAt }, this.headerSizes, this.ended) ?? 0;
    return this.recordHeaderBytes !== 0;
  }

  private readFileHeader(): void {
    const { packet } = this;
    const { view } = this.queue.bytes;
    const littleEndian = MAGICS.includes(view.getUint32(0, true));
    const magic = view.getUint32(0, littleEndian);
    const majorVersion = view.getUint16(4, littleEndian);
    this.minorVersion = view.getUint16(6, littleEndian);
    if (majorVersion !== 2) throw new Damage(4, 0, `there is no pcap version ${majorVersion}.${this.minorVersion}`);

    const snapLength = view.getUint32(16, littleEndian);
    const link = view.getUint32(20, littleEndian);
    const isAix = magic === MICROSECOND_MAGIC && this.minorVersion === 2 && link in AIX_LINK_TYPES;
    this.headerSizes = magic === MODIFIED_MAGIC ? MODIFIED_HEADER_SIZES : HEADER_SIZES;
    this.maxCaptured = Math.min(Math.max(snapLength, USUAL_SNAP_LENGTH), MAX_PACKET_BYTES);
    this.nanosecondsPerTick = magic === NANOSECOND_MAGIC || isAix ? 1 : 1000;
    packet.ticksPerSecond = 1e9 / this.nanosecondsPerTick;
    packet.linkType = isAix ? AIX_LINK_TYPES[link] : link & 0xffff;
    // Some link headers are in the byte order of the file, so the section keeps that order.
    packet.littleEndian = littleEndian;
    const fcsBytes = link & FCS_LENGTH_PRESENT ? (link >>> 28) * 2 : undefined;
    this.metadata.push(sectionHeader(littleEndian), interfaceDescription(packet, snapLength, fcsBytes));
    this.queue.start = FILE_HEADER_BYTES;
  }
}
