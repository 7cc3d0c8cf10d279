import type { Payload } from "../../decode/cursor.js";
import { carriesData, type Segment } from "../../decode/segment.js";
import type { Connection } from "../connection.js";
import type { Side } from "../side.js";
import { Directory } from "./directory.js";

/** Finds the name by which a person knows each connection's server. */
export class ServerNames {
  readonly directory: Directory = new Directory();
  private readonly payload: Payload;

  /** `payload` always stands at the data of the segment that is being added. */
  constructor(payload: Payload) {
    this.payload = payload;
  }

  add(side: Side, segment: Segment): void {
    const { connection } = side;
    // An address may serve another name by the time that the connection ends.
    if (connection.frames === 1) connection.naming.address = this.nameOfAddress(connection);
    if (carriesData(segment)) connection.naming.read(segment, side.isOpener, this.payload);
  }

  of(connection: Connection): string | undefined {
    const { tls, http, address } = connection.naming;
    return tls ?? http ?? address ?? this.nameOfAddress(connection);
  }

  private nameOfAddress(connection: Connection): string | undefined {
    return this.directory.isEmpty ? undefined : this.directory.nameOf(connection.server.flow.src);
  }
}
