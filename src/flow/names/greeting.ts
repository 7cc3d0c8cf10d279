/** The name that a client asks for in its first bytes. */
import { nameText } from "./text.js";

/** The bytes so far end before the name. */
export const INCOMPLETE: unique symbol = Symbol("incomplete");
export type Reading = string | undefined | typeof INCOMPLETE;

/** RFC 8446 §5.1 and §4: a handshake record of any version of TLS, and the first message in it. */
const HANDSHAKE_RECORD = 0x1603;
const RECORD_HEADER_BYTES = 5;
const CLIENT_HELLO = 1;
/** The record's and the message's headers, the version and the random value (§4.1.2). */
const SESSION_ID_AT = RECORD_HEADER_BYTES + 4 + 2 + 32;
/** RFC 6066 §3. */
const SERVER_NAME = 0;
const HOST_NAME = 0;

/** The least that `isClientHello` and `mayBeRequest` read. */
export const TELLING_BYTES: number = RECORD_HEADER_BYTES + 1;

export function isClientHello(view: DataView, at: number): boolean {
  return view.getUint16(at) === HANDSHAKE_RECORD && view.getUint8(at + RECORD_HEADER_BYTES) === CLIENT_HELLO;
}

/** Every registered method starts with three capitals, and so does the status line of a response, which is left out. */
export function mayBeRequest(view: DataView, at: number): boolean {
  for (let i = 0; i < 3; i++) if ((view.getUint8(at + i) - 0x41) >>> 0 >= 26) return false;
  return view.getUint32(at) !== 0x48545450;
}

/** The server name indication of a ClientHello. */
export function tlsName(hello: Buffer): Reading {
  const recordEnd = RECORD_HEADER_BYTES + hello.readUInt16BE(RECORD_HEADER_BYTES - 2);
  const end = Math.min(hello.length, recordEnd);
  const missing = hello.length < recordEnd ? INCOMPLETE : undefined;
  let at = SESSION_ID_AT;
  // The session, the cipher suites and the compression methods, each after its length.
  for (const width of [1, 2, 1]) {
    if (at + width > end) return missing;
    at += width + hello.readUIntBE(at, width);
  }
  for (at += 2; at + 4 <= end; at += 4 + hello.readUInt16BE(at + 2)) {
    if (hello.readUInt16BE(at) !== SERVER_NAME) continue;
    const name = at + 9;
    if (name > end || name + hello.readUInt16BE(name - 2) > end) return missing;
    if (hello[name - 3] !== HOST_NAME) return undefined;
    return nameText(hello.toString("latin1", name, name + hello.readUInt16BE(name - 2)));
  }
  return missing;
}

/** The Host header of a request (RFC 9112 §3 and §3.2), without its port. */
export function httpName(request: Buffer): Reading {
  const text = request.toString("latin1");
  if (!/^[A-Z-]+ [!-~\x80-\xff]*( HTTP\/1\.\d\r?\n|( [HTP/1.\d\r]*)?$)/.test(text)) return undefined;
  // Whichever comes first: a whole Host line, or the empty line that ends the headers.
  const found = /\n(?:host:([^\r\n]*))?\r?\n/i.exec(text);
  if (!found) return INCOMPLETE;
  const host = (found[1] ?? "").trim().replace(/^(\[.*\]|[^:]*):\d*$/, "$1");
  return nameText(host.replace(/^\[(.*)\]$/, "$1"));
}
