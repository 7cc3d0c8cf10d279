import type { Segment } from "../decode/segment.js";
import { Connection } from "./connection.js";
import type { Side } from "./side.js";

/** Open connections with the same addresses and ports. Past this many, the idlest is closed. */
const MAX_SHARING = 16;

function hashEnd(address: Int32Array, port: number): number {
  let hash = Math.imul(address[0] ^ Math.imul(address[1], 0x85ebca6b), 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15) ^ address[2] ^ Math.imul(address[3], 0xc2b2ae35), 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15) ^ port, 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

/** The end of a connection that has the segment's source, if the other has its destination. */
function senderIn({ opener, answerer }: Connection, { src, dst, srcPort, dstPort }: Segment): Side | undefined {
  if (opener.is(src, srcPort) && answerer.is(dst, dstPort)) return opener;
  return answerer.is(src, srcPort) && opener.is(dst, dstPort) ? answerer : undefined;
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
  sideOf(segment: Segment, time: number): Side {
    // The sum is the same in both directions; 30 bits stay a small integer in V8.
    const key = (hashEnd(segment.src, segment.srcPort) + hashEnd(segment.dst, segment.dstPort)) & 0x3fffffff;
    let best: Side | undefined;
    let least = Number.POSITIVE_INFINITY;
    for (let found = this.buckets.get(key); found; found = found.next) {
      const side = senderIn(found, segment);
      if (!side) continue;
      if (!found.shared && side.continuesWith(segment, side.peer)) return side;
      const misfit = side.misfit(segment, time);
      if (misfit >= least) continue;
      best = side;
      least = misfit;
    }
    return best ?? this.open(key, segment).opener;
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
    connection.next = undefined;
    this.onRemove(connection);
  }

  all(): Connection[] {
    const all: Connection[] = [];
    for (const first of this.buckets.values()) {
      for (let found: Connection | undefined = first; found; found = found.next) all.push(found);
    }
    return all;
  }

  /** Others with the same addresses and ports stay open beside it, since they may be in another VLAN or tunnel. */
  private open(key: number, segment: Segment): Connection {
    const connection = new Connection(key, segment);
    if (this.buckets.has(key)) this.makeRoom(connection, segment);
    connection.next = this.buckets.get(key);
    this.buckets.set(key, connection);
    this.size++;
    return connection;
  }

  private makeRoom(connection: Connection, segment: Segment): void {
    const others: Connection[] = [];
    for (let found = this.buckets.get(connection.key); found; found = found.next) {
      if (senderIn(found, segment)) others.push(found);
    }
    others.sort((a: Connection, b: Connection): number => b.lastFrame - a.lastFrame);
    others.forEach((other: Connection, rank: number): void => {
      if (rank + 1 >= MAX_SHARING || senderIn(other, segment)?.isSupersededBy(segment)) this.remove(other);
      else connection.shared = other.shared = true;
    });
  }
}
