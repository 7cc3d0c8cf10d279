import { type Cursor, Layer } from "./cursor.js";

const MAX_DATAGRAMS = 4096;
/** A datagram of 64 KiB at the smallest MTU in use has fewer. */
const MAX_FRAGMENTS = 256;
/** After this, an ID belongs to a new datagram (RFC 8200 §4.5). */
const LIFETIME_SECONDS = 60;
/** Enough for the headers of nested tunnels and TCP. The payload is not needed. */
const HEAD_BYTES = 512;

interface Datagram {
  firstSeen: number;
  /** The end of each fragment, by its offset. */
  readonly pieces: Map<number, number>;
  readonly head: Uint8Array;
  /** Where the capture left its first hole in the head. */
  headLength: number;
  payload: Layer;
  length: number | undefined;
}

/** Joins IP fragments. As in Wireshark, the segment belongs to the frame that completes it. */
export class Reassembler {
  private readonly datagrams: Map<string, Datagram> = new Map();

  /** Takes the fragment at the cursor. If its datagram is now whole, moves the cursor to the start of that. */
  add(cursor: Cursor, seconds: number): Layer {
    const { segment, fragment, view, at } = cursor;
    if (fragment.payload === Layer.NotTcp || cursor.wireEnd <= at) return Layer.NotTcp;
    const key = `${segment.src} ${segment.dst} ${fragment.id} ${segment.tap}`;
    const datagram = this.find(key, seconds);

    const end = fragment.offset + cursor.wireEnd - at;
    if (datagram.pieces.size < MAX_FRAGMENTS) datagram.pieces.set(fragment.offset, end);
    if (fragment.offset === 0) datagram.payload = fragment.payload;
    if (fragment.last) datagram.length = end;
    const capturedEnd = fragment.offset + Math.max(cursor.end - at, 0);
    if (capturedEnd < end) datagram.headLength = Math.min(datagram.headLength, capturedEnd);
    for (let i = fragment.offset; i < Math.min(capturedEnd, HEAD_BYTES); i++) {
      datagram.head[i] = view.getUint8(at + i - fragment.offset);
    }
    if (datagram.length === undefined || covered(datagram.pieces) < datagram.length) {
      return fragment.payload === Layer.Tcp ? Layer.PartOfTcp : Layer.NotTcp;
    }

    this.datagrams.delete(key);
    cursor.view = new DataView(datagram.head.buffer);
    cursor.at = 0;
    cursor.end = Math.min(datagram.headLength, datagram.length);
    cursor.wireEnd = datagram.length;
    return datagram.payload;
  }

  private find(key: string, seconds: number): Datagram {
    const known = this.datagrams.get(key);
    if (known && Math.abs(seconds - known.firstSeen) <= LIFETIME_SECONDS) return known;
    if (this.datagrams.size >= MAX_DATAGRAMS) {
      for (const oldest of [...this.datagrams.keys()].slice(0, MAX_DATAGRAMS / 2)) this.datagrams.delete(oldest);
    }
    const datagram: Datagram = {
      firstSeen: seconds,
      pieces: new Map(),
      head: new Uint8Array(HEAD_BYTES),
      headLength: HEAD_BYTES,
      payload: Layer.NotTcp,
      length: undefined,
    };
    this.datagrams.set(key, datagram);
    return datagram;
  }
}

/** How far the pieces reach from offset 0 without a hole. */
function covered(pieces: Map<number, number>): number {
  let reach = 0;
  for (const [offset, end] of [...pieces].sort((a: number[], b: number[]): number => a[0] - b[0])) {
    if (offset > reach) break;
    reach = Math.max(reach, end);
  }
  return reach;
}
