/**
 * On Linux a file's name is bytes, which need not be UTF-8. As in Python (PEP 383), a path holds each byte that is not
 * as a lone surrogate, U+DC80 to U+DCFF, and is turned back into bytes for the system.
 */
import { isUtf8 } from "node:buffer";

const ESCAPE_BASE = 0xdc00;
const MAX_UTF8_BYTES = 4;

/** With the `u` flag, half of a surrogate pair does not match. */
export const ESCAPED_BYTE: RegExp = /([\udc80-\udcff])/u;

export function pathFromBytes(bytes: Buffer): string {
  let path = "";
  for (let at = 0; at < bytes.length; ) {
    let length = 1;
    while (length <= MAX_UTF8_BYTES && !isUtf8(bytes.subarray(at, at + length))) length++;
    if (length > MAX_UTF8_BYTES) {
      path += String.fromCharCode(ESCAPE_BASE + bytes[at++]);
    } else {
      path += bytes.toString("utf8", at, at + length);
      at += length;
    }
  }
  return path;
}

/** What to give `node:fs` for a path. */
export function systemPath(path: string): string | Buffer {
  if (!ESCAPED_BYTE.test(path)) return path;
  const toBytes = (part: string, index: number): Buffer =>
    index % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - ESCAPE_BASE);
  return Buffer.concat(path.split(ESCAPED_BYTE).map(toBytes));
}
