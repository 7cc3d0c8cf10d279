import { InputError } from "../errors.js";
import {
  BYTE_ORDER_MAGIC,
  ENHANCED_PACKET,
  IF_TSOFFSET,
  IF_TSRESOL,
  INTERFACE_DESCRIPTION,
  INTERFACE_HEADER_BYTES,
  OBSOLETE_PACKET,
  OPT_ENDOFOPT,
  OPTION_HEADER_BYTES,
  optionEnd,
  PACKET_HEADER_BYTES,
  padded,
  SECTION_HEADER,
  SECTION_HEADER_BYTES,
  SIMPLE_HEADER_BYTES,
  SIMPLE_PACKET,
  TRAILER_BYTES,
} from "./blocks.js";
import { ByteQueue } from "./byte-queue.js";
import { Entry, METADATA, PACKET, RECORD } from "./entry.js";
import {
  cutOff,
  Damage,
  MAX_BLOCK_BYTES,
  MAX_INTERFACES,
  MAX_PACKET_BYTES,
  MAX_PACKET_OPTION_BYTES,
  type Reader,
  type Warn,
} from "./reader.js";
import { readTicks } from "./timestamp.js";

const MIN_BLOCK_BYTES = 12;
const CUSTOM_BLOCK = 0xbad;

/** What Wireshark numbers as frames besides packets: systemd journal entries, Sysdig events and custom blocks. */
const RECORD_BLOCKS = new Set([0x9, 0x204, 0x216, 0x221, CUSTOM_BLOCK, 0x40000bad]);
/** Wireshark 5 describes a process in a custom block with its own enterprise number and this type of entry. */
const WIRESHARK_PEN = 32622;
const PROCESS_ENTRY = 3;

interface Interface {
  linkType: number;
  snapLength: number;
  ticksPerSecond: number;
  offsetSeconds: number;
}

export function isPcapng(head: Buffer): boolean {
  return head.readUInt32LE(0) === SECTION_HEADER;
}

/** Reads pcapng (draft-ietf-opsawg-pcapng). Every block becomes an entry, also those of unknown types. */
export class PcapngReader implements Reader {
  private readonly warn: Warn;
  private readonly queue: ByteQueue = new ByteQueue();
  private readonly entry: Entry = new Entry();
  private interfaces: Interface[] = [];

  constructor(warn: Warn) {
    this.warn = warn;
  }

  get hasFrames(): boolean {
    return this.entry.number > 0;
  }

  push(chunk: Uint8Array): void {
    this.queue.append(chunk);
    this.entry.bytes = this.queue.bytes;
  }

  next(): Entry | undefined {
    const { queue, entry } = this;
    if (queue.length < MIN_BLOCK_BYTES) return undefined;
    const { view } = queue.bytes;
    const at = queue.start;
    const type = view.getUint32(at, entry.littleEndian);
    if (type === SECTION_HEADER) this.readByteOrder(view, at);

    // The format demands padding, but some writers leave it out of the length, and Wireshark allows that.
    const stated = view.getUint32(at + 4, entry.littleEndian);
    if (stated < MIN_BLOCK_BYTES || stated > MAX_BLOCK_BYTES) {
      throw this.damaged(`a block claims ${stated} bytes, outside ${MIN_BLOCK_BYTES} to ${MAX_BLOCK_BYTES}`);
    }
    const length = padded(stated);
    const isPacket = type === ENHANCED_PACKET || type === OBSOLETE_PACKET;
    if (isPacket && queue.length >= PACKET_HEADER_BYTES) this.checkPacketLength(view, at, length);
    if (queue.length < length) return undefined;
    const repeated = view.getUint32(at + length - TRAILER_BYTES, entry.littleEndian);
    if (padded(repeated) !== length)
      throw this.damaged(`a block starts with length ${stated} and ends with ${repeated}`);

    entry.blockStart = at;
    entry.blockEnd = at + length;
    entry.kind = METADATA;
    if (isPacket) this.readPacket(view, at, type);
    else if (type === SIMPLE_PACKET) this.readSimplePacket(view, at);
    else if (type === INTERFACE_DESCRIPTION) this.readInterface(view, at);
    else if (type === SECTION_HEADER) this.readSection(view, at);
    else if (RECORD_BLOCKS.has(type) && !this.isProcess(view, at, type)) entry.kind = RECORD;
    if (entry.kind !== METADATA) entry.number++;
    queue.start = entry.blockEnd;
    return entry;
  }

  end(): void {
    const { offset, length } = this.queue;
    if (offset === 0) throw new InputError(`cut off at byte ${length}, in the pcapng section header`);
    if (length > 0) this.warn(cutOff(this.entry.number));
  }

  private isProcess(view: DataView, at: number, type: number): boolean {
    const { littleEndian, blockEnd } = this.entry;
    if (type !== CUSTOM_BLOCK || at + 16 > blockEnd - TRAILER_BYTES) return false;
    return (
      view.getUint32(at + 8, littleEndian) === WIRESHARK_PEN && view.getUint32(at + 12, littleEndian) === PROCESS_ENTRY
    );
  }

  private readByteOrder(view: DataView, at: number): void {
    this.entry.littleEndian = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
    if (view.getUint32(at + 8, this.entry.littleEndian) !== BYTE_ORDER_MAGIC) {
      throw this.damaged("a section header lacks the byte-order magic");
    }
  }

  private readSection(view: DataView, at: number): void {
    this.checkOptions(view, at + SECTION_HEADER_BYTES);
    const version = view.getUint16(at + 12, this.entry.littleEndian);
    if (version !== 1) throw this.damaged(`there is no pcapng version ${version}`);
    this.interfaces = [];
  }

  private readInterface(view: DataView, at: number): void {
    const { littleEndian } = this.entry;
    const end = this.checkOptions(view, at + INTERFACE_HEADER_BYTES);
    if (this.interfaces.length === MAX_INTERFACES)
      throw this.damaged(`a section has over ${MAX_INTERFACES} interfaces`);
    const added: Interface = {
      linkType: view.getUint16(at + 8, littleEndian),
      snapLength: view.getUint32(at + 12, littleEndian),
      ticksPerSecond: 1e6,
      offsetSeconds: 0,
    };
    for (let option = at + INTERFACE_HEADER_BYTES; option < end; option = optionEnd(view, option, littleEndian)) {
      const code = view.getUint16(option, littleEndian);
      const length = view.getUint16(option + 2, littleEndian);
      const value = option + OPTION_HEADER_BYTES;
      if (code === IF_TSRESOL && length === 1) {
        const resolution = view.getUint8(value);
        added.ticksPerSecond = resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution;
      } else if (code === IF_TSOFFSET && length === 8) {
        added.offsetSeconds = Number(view.getBigInt64(value, littleEndian));
      }
    }
    this.interfaces.push(added);
  }

  private checkPacketLength(view: DataView, at: number, blockLength: number): void {
    const captured = view.getUint32(at + 20, this.entry.littleEndian);
    const optionBytes = blockLength - PACKET_HEADER_BYTES - captured - (-captured & 3) - TRAILER_BYTES;
    if (optionBytes < 0 || optionBytes > MAX_PACKET_OPTION_BYTES) {
      throw this.damaged(`frame ${this.entry.number + 1} claims ${captured} bytes in a block of ${blockLength}`);
    }
    if (captured > MAX_PACKET_BYTES) throw this.tooLarge(captured);
  }

  private tooLarge(captured: number): InputError {
    return this.damaged(
      `frame ${this.entry.number + 1} claims ${captured} bytes, and the limit is ${MAX_PACKET_BYTES}`,
    );
  }

  private readPacket(view: DataView, at: number, type: number): void {
    const { entry } = this;
    const { littleEndian } = entry;
    this.checkFits(at + PACKET_HEADER_BYTES);
    const id = type === ENHANCED_PACKET ? view.getUint32(at + 8, littleEndian) : view.getUint16(at + 8, littleEndian);
    const { offsetSeconds } = this.startPacket(id, at + PACKET_HEADER_BYTES);
    entry.hasTime = true;
    readTicks(entry, view.getUint32(at + 12, littleEndian), view.getUint32(at + 16, littleEndian));
    entry.seconds += offsetSeconds;
    entry.capturedLength = view.getUint32(at + 20, littleEndian);
    entry.wireLength = view.getUint32(at + 24, littleEndian);
    entry.end = entry.start + entry.capturedLength;
    this.checkOptions(view, entry.start + padded(entry.capturedLength));
  }

  private readSimplePacket(view: DataView, at: number): void {
    const { entry } = this;
    const { snapLength } = this.startPacket(0, at + SIMPLE_HEADER_BYTES);
    entry.hasTime = false;
    entry.seconds = 0;
    entry.nanoseconds = 0;
    entry.wireLength = view.getUint32(at + 8, entry.littleEndian);
    entry.capturedLength = Math.min(entry.wireLength, snapLength || entry.wireLength);
    entry.end = entry.start + entry.capturedLength;
    this.checkFits(entry.end);
    if (entry.capturedLength > MAX_PACKET_BYTES) throw this.tooLarge(entry.capturedLength);
  }

  private startPacket(interfaceId: number, start: number): Interface {
    const { entry, interfaces } = this;
    if (interfaceId >= interfaces.length) {
      throw this.damaged(`frame ${entry.number + 1} is from interface ${interfaceId}, which no block describes`);
    }
    const from = interfaces[interfaceId];
    entry.kind = PACKET;
    entry.start = start;
    entry.interfaceId = interfaceId;
    entry.tap = interfaceId;
    entry.linkType = from.linkType;
    entry.ticksPerSecond = from.ticksPerSecond;
    return from;
  }

  /** Checks that the options from `at` lie inside the block, and returns the offset after the last. */
  private checkOptions(view: DataView, at: number): number {
    const { littleEndian, blockEnd } = this.entry;
    while (at < blockEnd - TRAILER_BYTES && view.getUint16(at, littleEndian) !== OPT_ENDOFOPT) {
      at = optionEnd(view, at, littleEndian);
    }
    this.checkFits(at);
    return at;
  }

  private checkFits(end: number): void {
    if (end > this.entry.blockEnd - TRAILER_BYTES) throw this.damaged("a block is too short for what it holds");
  }

  private damaged(cause: string): InputError {
    return new Damage(this.queue.offset, this.entry.number, cause);
  }
}
