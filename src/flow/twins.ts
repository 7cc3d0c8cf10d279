import { ABSENT, type Segment } from "../decode/segment.js";
import type { Connection } from "./connection.js";
import { mix } from "./duplicates.js";
import type { Side } from "./side.js";

const SLOTS = 1 << 12;
/** Seconds that a frame may spend in the box, its queue included. */
const LONGEST_PASSAGE = 0.15;
/** Without IP IDs, two connections that do the same look alike, so the pair must be closer. */
const QUICK_PASSAGE = 0.01;

/**
 * Finds the connections that are one, seen on both sides of a box that shifts sequence numbers, as many firewalls do
 * (RFC 6528 §3 gives their reason). Their frames come in pairs that agree in all but those numbers.
 */
export class Twins {
  private readonly prints: Int32Array = new Int32Array(SLOTS);
  private readonly times: Float64Array = new Float64Array(SLOTS);
  private readonly connections: (Connection | undefined)[] = new Array(SLOTS).fill(undefined);

  /** Takes a frame of a connection that shares its addresses and ports. */
  add(side: Side, segment: Segment, time: number): void {
    const { connection } = side;
    let print = mix(mix(connection.key, side.port), segment.length ^ (segment.flags << 22));
    print = mix(mix(mix(print, segment.ipId), segment.tsVal), segment.tsEcr);
    // With neither to tell frames apart, their place in the stream does.
    const hasId = segment.ipId !== ABSENT && segment.ipId !== 0;
    const { span, peer } = side;
    if (!hasId && !segment.hasTimestamps) print = mix(print, segment.length > 0 ? span.reached : peer.span.reached);

    const slot = print & (SLOTS - 1);
    const other = this.connections[slot];
    const recent =
      this.prints[slot] === print && Math.abs(time - this.times[slot]) < (hasId ? LONGEST_PASSAGE : QUICK_PASSAGE);
    if (recent && other && other !== connection) {
      connection.twin = other;
      other.twin = connection;
      connection.twinFrames++;
      other.twinFrames++;
    }
    this.prints[slot] = print;
    this.times[slot] = time;
    this.connections[slot] = connection;
  }
}

/** Whether a connection is the poorer view of another. The first answer stands, for both. */
export function isShadow(connection: Connection): boolean {
  const { twin } = connection;
  if (connection.isShadow === undefined && twin) chooseBetween(connection, twin);
  connection.isShadow ??= false;
  return connection.isShadow;
}

function chooseBetween(connection: Connection, twin: Connection): void {
  const poorer = connection.frames <= twin.frames ? connection : twin;
  const richer = poorer === connection ? twin : connection;
  const mostlyTwinned = poorer.twinFrames > 1 && 2 * poorer.twinFrames >= poorer.frames;
  if (mostlyTwinned && poorer.isShadow === undefined && !richer.isShadow) {
    poorer.isShadow = true;
    richer.isShadow = false;
    richer.faults.add("duplicates");
  }
}
