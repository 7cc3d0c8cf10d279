/** pcapng's name resolution block (draft-ietf-opsawg-pcapng §4.5). */
import { OPTION_HEADER_BYTES, optionEnd, TRAILER_BYTES } from "./blocks.js";
import type { Entry } from "./entry.js";

const NAME_RESOLUTION = 4;
const BLOCK_HEADER_BYTES = 8;
const END_OF_RECORDS = 0;
/** The size of the address in each type of record. */
const ADDRESS_BYTES: Readonly<Record<number, number>> = { 1: 4, 2: 16 };

/** The addresses that a block names, each with its first name, a character for each byte. Other blocks give none. */
export function* nameRecords(block: Entry): Generator<[address: Buffer, name: string]> {
  const { bytes, blockStart, littleEndian } = block;
  const { view, buffer } = bytes;
  if (view.getUint32(blockStart, littleEndian) !== NAME_RESOLUTION) return;
  const end = block.blockEnd - TRAILER_BYTES;
  for (let at = blockStart + BLOCK_HEADER_BYTES; at < end; at = optionEnd(view, at, littleEndian)) {
    const type = view.getUint16(at, littleEndian);
    const address = at + OPTION_HEADER_BYTES;
    const recordEnd = address + view.getUint16(at + 2, littleEndian);
    if (type === END_OF_RECORDS || recordEnd > end) return;
    const name = address + (ADDRESS_BYTES[type] ?? Number.POSITIVE_INFINITY);
    if (name < recordEnd)
      yield [buffer.subarray(address, name), buffer.toString("latin1", name, recordEnd).split("\0")[0]];
  }
}
