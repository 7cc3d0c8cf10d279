import type { Dataless, DatalessKind } from "../annotation/dataless.js";
import { ABSENT, ACK, RST, SYN } from "../decode/segment.js";
import type { Connection } from "./connection.js";
import type { ServerNames } from "./names/server-names.js";
import type { Side } from "./side.js";

/** Ends that are told apart. Any further ones share a group for each kind. */
const MAX_GROUPS = 1000;
/** Seconds after which a client takes its SYN for lost (RFC 6298 §2.1). One that is younger may yet be answered. */
const SYN_TIMEOUT = 1;
/** A SYN, a FIN and a keep-alive each move the numbers by one with no data. */
const CONTROL_BYTES = 3;

/** Gathers the connections that no sender's summary would tell of. */
export class DatalessLog {
  private readonly groups: Map<string, Dataless> = new Map();
  private readonly names: ServerNames | undefined;

  constructor(names: ServerNames | undefined) {
    this.names = names;
  }

  /** Takes an end that sent no data, when its connection is over. `now` is the time of the capture's latest frame. */
  add(side: Side, now: number): void {
    const { connection } = side;
    if (connection.isShadow) return;
    if (side.span.reached > CONTROL_BYTES && side.peer.flags & ACK) {
      this.count("acks_only", side, side.span.reached - (connection.closed ? 1 : 0));
    } else if (side === connection.server && !connection.carriedData) {
      const kind = failureOf(connection, now);
      if (kind) this.count(kind, side, 0);
    }
  }

  /** The most bytes first, and then the most connections. */
  list(): Dataless[] {
    const weightiestFirst = (a: Dataless, b: Dataless): number =>
      Number(a.port === undefined) - Number(b.port === undefined) ||
      b.bytes - a.bytes ||
      b.connections - a.connections ||
      a.first_frame - b.first_frame;
    return [...this.groups.values()].sort(weightiestFirst);
  }

  private count(kind: DatalessKind, side: Side, bytes: number): void {
    const { connection } = side;
    const group = this.groupOf(kind, side);
    if (group.connections++ === 0 || connection.firstFrame < group.first_frame) {
      group.first_frame = connection.firstFrame;
      group.stream = connection.stream === ABSENT ? undefined : connection.stream;
    }
    group.syns += connection.syns;
    group.seconds = Math.max(group.seconds, Math.round(1e6 * (connection.time - connection.firstTime)) / 1e6);
    group.bytes += bytes;
  }

  private groupOf(kind: DatalessKind, { flow, connection }: Side): Dataless {
    const own = `${kind} ${flow.src} ${flow.srcPort}`;
    const key = this.groups.size < MAX_GROUPS || this.groups.has(own) ? own : kind;
    let group = this.groups.get(key);
    if (!group) {
      const end = key === own && { address: flow.src, port: flow.srcPort, server_name: this.names?.of(connection) };
      group = { kind, ...end, connections: 0, first_frame: 0, syns: 0, seconds: 0, bytes: 0 };
      this.groups.set(key, group);
    }
    return group;
  }
}

function failureOf({ server, firstTime }: Connection, now: number): DatalessKind | undefined {
  const client = server.peer;
  if ((client.flags & (SYN | ACK)) !== SYN) return undefined;
  if (server.flags & RST && (server.flags & SYN) === 0) return "refused";
  if (now - firstTime < SYN_TIMEOUT && (client.flags & RST) === 0) return undefined;
  if (server.flags & SYN) return "unfinished";
  return server.spoke ? undefined : "unanswered";
}
