import type { Payload } from "../../decode/cursor.js";
import { formatAddress } from "../address.js";
import { nameText } from "./text.js";

/** The names of so many addresses are kept, and of as many again that were heard before them. */
const GENERATION = 16_384;

/** RFC 1035 §4.1.1: a response to a standard query, without an error, and with one question. */
const DNS_HEADER_BYTES = 12;
const RESPONSE_MASK = 0xf80f;
const RESPONSE = 0x8000;
/** §4.1.4. */
const POINTER = 0xc0;
/** §4.1.3: a record's type, class, time to live and length. */
const RECORD_FIELDS_BYTES = 10;
/** The size of the address in a record of type A and of type AAAA (RFC 3596 §2.1). */
const ADDRESS_BYTES: Readonly<Record<number, number>> = { 1: 4, 28: 16 };

/** The names that a capture gives to addresses, in DNS answers and in pcapng's name records. Nothing is looked up. */
export class Directory {
  private recent: Map<string, string> = new Map();
  private older: Map<string, string> = new Map();

  get isEmpty(): boolean {
    return this.recent.size === 0;
  }

  /** The latest name of an address. */
  nameOf(address: string): string | undefined {
    return this.recent.get(address) ?? this.older.get(address);
  }

  /** `name` has a character for each byte. */
  add(address: Buffer, name: string): void {
    const text = nameText(name);
    if (text === undefined) return;
    if (this.recent.size === GENERATION) [this.older, this.recent] = [this.recent, new Map()];
    const words = new Int32Array(4);
    for (let at = 0; at < address.length; at += 4) words[at / 4] = address.readInt32BE(at);
    this.recent.set(formatAddress(address.length === 4 ? 4 : 6, words), text);
  }

  /** Each address of an answer gets the name that was asked for, which a person knows, and not that of its alias. */
  addDns({ view, at: start, end }: Payload): void {
    if (end - start < DNS_HEADER_BYTES) return;
    const message = Buffer.from(view.buffer, view.byteOffset + start, end - start);
    if ((message.readUInt16BE(2) & RESPONSE_MASK) !== RESPONSE || message.readUInt16BE(4) !== 1) return;
    const labels: string[] = [];
    let at = afterName(message, DNS_HEADER_BYTES, labels) + 4;
    for (let answers = message.readUInt16BE(6); answers > 0; answers--) {
      const data = afterName(message, at) + RECORD_FIELDS_BYTES;
      if (data > message.length) return;
      at = data + message.readUInt16BE(data - 2);
      const isAddress = ADDRESS_BYTES[message.readUInt16BE(data - RECORD_FIELDS_BYTES)] === at - data;
      if (isAddress && at <= message.length) this.add(message.subarray(data, at), labels.join("."));
    }
  }
}

/** Where a name ends (RFC 1035 §3.1). Its labels, as far as a pointer, go into `labels`. */
function afterName(message: Buffer, at: number, labels?: string[]): number {
  for (; at < message.length && message[at] !== 0; at += 1 + message[at]) {
    if (message[at] >= POINTER) return at + 2;
    labels?.push(message.toString("latin1", at + 1, at + 1 + message[at]));
  }
  return at + 1;
}
