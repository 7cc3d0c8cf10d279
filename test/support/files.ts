/** Builds capture files, and takes pcapng apart, without the code under test. */
import { join } from "./headers.js";

export interface Packet {
  bytes: Buffer;
  seconds?: number;
  /** In the file's own unit. */
  fraction?: number;
  wireLength?: number;
}

/** Numbers of the given widths in bytes: `pack(true, [4, 1], [2, 7])`. */
export function pack(littleEndian: boolean, ...fields: [width: number, value: number | bigint][]) {
  return join(
    ...fields.map(([width, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
      return littleEndian ? bytes.subarray(0, width) : bytes.subarray(0, width).reverse();
    }),
  );
}

export interface PcapFormat {
  littleEndian?: boolean;
  magic?: number;
  minor?: number;
  linkType?: number;
  snapLength?: number;
  /** The bytes that a vendor added to each record header. */
  extra?: number;
}

export function pcapHeader(format: PcapFormat = {}) {
  const { littleEndian = true, magic = 0xa1b2c3d4, minor = 4, linkType = 1, snapLength = 262144 } = format;
  return pack(littleEndian, [4, magic], [2, 2], [2, minor], [8, 0], [4, snapLength], [4, linkType]);
}

export function pcapRecord(packet: Packet, { littleEndian = true, magic, minor = 4, extra = 0 }: PcapFormat = {}) {
  const { bytes, seconds = 1_700_000_000, fraction = 0, wireLength = bytes.length } = packet;
  const [first, second] = minor < 3 ? [wireLength, bytes.length] : [bytes.length, wireLength];
  const header = pack(littleEndian, [4, seconds], [4, fraction], [4, first], [4, second]);
  return join(header, Buffer.alloc(extra + (magic === 0xa1b2cd34 ? 8 : 0)), bytes);
}

/** Bare buffers become packets a millisecond apart. */
export function pcap(packets: (Packet | Buffer)[], format: PcapFormat = {}) {
  const records = packets.map((packet, i) => {
    const timed = { seconds: 1_700_000_000 + Math.floor(i / 1000), fraction: (i % 1000) * 1000 };
    return pcapRecord(Buffer.isBuffer(packet) ? { bytes: packet, ...timed } : packet, format);
  });
  return Buffer.concat([pcapHeader(format), ...records]);
}

export type Option = [code: number, value: Buffer | string];

const pad = (bytes: Buffer) => join(bytes, Buffer.alloc(-bytes.length & 3));

/** The blocks of pcapng in one byte order. */
export function blocks(littleEndian = true) {
  const numbers = (...fields: [number, number | bigint][]) => pack(littleEndian, ...fields);
  const block = (type: number, body: Buffer, options: Option[] = []) => {
    const encoded = options.map(([code, value]) => {
      return join(numbers([2, code], [2, Buffer.from(value).length]), pad(Buffer.from(value)));
    });
    const content = join(pad(body), ...encoded, Buffer.alloc(options.length > 0 ? 4 : 0));
    return join(numbers([4, type], [4, content.length + 12]), content, numbers([4, content.length + 12]));
  };
  const packet = (ticks: bigint, bytes: Buffer, wireLength: number) =>
    join(numbers([4, ticks >> 32n], [4, ticks], [4, bytes.length], [4, wireLength]), bytes);
  return {
    numbers,
    block,
    section: (options: Option[] = [], length = -1) =>
      block(0x0a0d0d0a, numbers([4, 0x1a2b3c4d], [2, 1], [2, 0], [8, length]), options),
    interface: (linkType = 1, options: Option[] = [], snapLength = 0) =>
      block(1, numbers([2, linkType], [2, 0], [4, snapLength]), options),
    enhanced: (bytes: Buffer, { id = 0, ticks = 0n, options = [] as Option[], wireLength = bytes.length } = {}) =>
      block(6, join(numbers([4, id]), packet(ticks, bytes, wireLength)), options),
    obsolete: (bytes: Buffer, { id = 0, ticks = 0n, drops = 0 } = {}) =>
      block(2, join(numbers([2, id], [2, drops]), packet(ticks, bytes, bytes.length))),
    simple: (bytes: Buffer, wireLength = bytes.length) => block(3, join(numbers([4, wireLength]), bytes)),
  };
}

export interface Block {
  type: number;
  whole: Buffer;
  /** Of section headers and packet blocks. */
  options: [code: number, value: Buffer][];
  comments: string[];
  packet?: { bytes: Buffer; wireLength: number; ticks: bigint };
}

/** Throws unless the file is well formed to the last byte. */
export function parseBlocks(file: Buffer): Block[] {
  const found: Block[] = [];
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  let littleEndian = true;
  for (let at = 0; at < file.length; ) {
    const u32 = (offset: number) => view.getUint32(at + offset, littleEndian);
    const type = u32(0);
    if (type === 0x0a0d0d0a) littleEndian = file[at + 8] === 0x4d;
    const length = u32(4);
    if (length % 4 !== 0 || u32(length - 4) !== length) throw new Error(`bad block length at ${at}`);
    const block: Block = { type, whole: file.subarray(at, at + length), options: [], comments: [] };
    let option = type === 0x0a0d0d0a ? 24 : length - 4;
    if (type === 2 || type === 6) {
      const ticks = (BigInt(u32(12)) << 32n) | BigInt(u32(16));
      block.packet = { bytes: block.whole.subarray(28, 28 + u32(20)), wireLength: u32(24), ticks };
      option = 28 + ((u32(20) + 3) & ~3);
    }
    while (option < length - 4) {
      const [code, size] = [0, 2].map((offset) => view.getUint16(at + option + offset, littleEndian));
      const value = block.whole.subarray(option + 4, option + 4 + size);
      if (code !== 0) block.options.push([code, value]);
      if (code === 1) block.comments.push(value.toString());
      option += 4 + ((size + 3) & ~3);
    }
    if (option !== length - 4) throw new Error(`bad options at ${at}`);
    found.push(block);
    at += length;
  }
  return found;
}

/** Whether a comment of ours tells of a whole sender or capture, and not of its frame. */
export const isRemark = (comment: string) => /^tcplens\/1 (sender=|\w+: )/.test(comment);

/** The comments of a file's first packet that tell of that packet. */
export const ownComments = (file: Buffer) => parseBlocks(file)[2].comments.filter((comment) => !isRemark(comment));
