import { InputError } from "../errors.js";
import type { Entry } from "./entry.js";

/** The largest packet that is read. BIG TCP, the largest that TCP sends, reaches 512 KiB. */
export const MAX_PACKET_BYTES = 16 * 1024 * 1024;
/** As in Wireshark. Decryption secrets and name tables can be far larger than a packet. */
export const MAX_BLOCK_BYTES = 128 * 1024 * 1024;
/** Room for the options of a packet block. A length that leaves more is damage, not a file that was cut off. */
export const MAX_PACKET_OPTION_BYTES = 1024 * 1024;
export const MAX_INTERFACES = 65_536;

/** Receives a problem that does not stop the reading, as `name: explanation`. */
export type Warn = (warning: string) => void;

/** Turns the bytes of one format into entries. It does no I/O and never waits. */
export interface Reader {
  /** Whether it has given a frame that was worth reading. */
  readonly hasFrames: boolean;
  /** Takes the next bytes, and does not keep `chunk`. Earlier entries become invalid. */
  push(chunk: Uint8Array): void;
  /** The next entry, or `undefined` when the bytes so far hold no more. */
  next(): Entry | undefined;
  /** Says that the input has ended, once `next` has given all it has. It may then have more. */
  end(): void;
}

/** Damage to pcap or pcapng. */
export class Damage extends InputError {
  /** The sound frames before it. */
  readonly frames: number;

  constructor(offset: number, frames: number, cause: string) {
    super(`damaged at byte ${offset}: ${cause}`);
    this.frames = frames;
  }
}

/** The warning for input that ends inside a record. */
export function cutOff(frames: number): string {
  const read = frames === 1 ? "the whole frame before it was" : `the ${frames} whole frames before it were`;
  return `cut_off: the input ends in the middle of ${frames === 0 ? "its first record" : `a record; ${read} read`}`;
}
