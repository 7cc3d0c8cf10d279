import { type Segment, SYN } from "../decode/segment.js";
import { Connection, type Side } from "./connection.js";

function hashEnd(address: Int32Array, port: number): number {
  let hash = Math.imul(address[0] ^ Math.imul(address[1], 0x85ebca6b), 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15) ^ address[2] ^ Math.imul(address[3], 0xc2b2ae35), 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15) ^ port, 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

/** The open connections, found by their addresses and ports without building a string for each packet. */
export class ConnectionTable {
  size: number = 0;
  private readonly buckets: Map<number, Connection> = new Map();
  private readonly onRemove: (connection: Connection) => void;

  constructor(onRemove: (connection: Connection) => void) {
    this.onRemove = onRemove;
  }

  /** The end that sent `segment`, in a new connection if need be. */
  sideOf(segment: Segment): Side {
    const { src, dst, srcPort, dstPort } = segment;
    // The sum is the same in both directions; 30 bits stay a small integer in V8.
    const key = (hashEnd(src, srcPort) + hashEnd(dst, dstPort)) & 0x3fffffff;
    for (let found = this.buckets.get(key); found; found = found.next) {
      const { opener, answerer } = found;
      let side: Side;
      if (opener.is(src, srcPort) && answerer.is(dst, dstPort)) side = opener;
      else if (answerer.is(src, srcPort) && opener.is(dst, dstPort)) side = answerer;
      else continue;
      if ((segment.flags & SYN) === 0 || !side.startsAnew(segment)) return side;
      this.remove(found);
      break;
    }
    const connection = new Connection(key, segment);
    connection.next = this.buckets.get(key);
    this.buckets.set(key, connection);
    this.size++;
    return connection.opener;
  }

  /** Does nothing if the connection has already gone. */
  remove(connection: Connection): void {
    let before: Connection | undefined;
    let found = this.buckets.get(connection.key);
    for (; found && found !== connection; found = found.next) before = found;
    if (!found) return;
    if (before) before.next = connection.next;
    else if (connection.next) this.buckets.set(connection.key, connection.next);
    else this.buckets.delete(connection.key);
    this.size--;
    this.onRemove(connection);
  }

  all(): Connection[] {
    const all: Connection[] = [];
    for (const first of this.buckets.values()) {
      for (let found: Connection | undefined = first; found; found = found.next) all.push(found);
    }
    return all;
  }
}
