import { ACK, type Segment } from "../../../decode/segment.js";
import { Queue } from "../../../flow/queue.js";
import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Life } from "./life.js";

/** Bytes. Pings, window updates and goodbyes of TLS, HTTP/2, SSH and WebSocket fit in this; few requests do. */
export const CHATTER = 100;
/** Bytes: further from the data in flight than a DSACK, or data that the capture missed, puts a SACK block. */
const FAR = 1 << 24;

/** What the peer had said by the time that a sender spoke again. */
export interface Turn {
  /** The sender's frame. */
  readonly answer: number;
  /** The peer's last frame of data, and when it passed. */
  readonly frame: number;
  readonly time: number;
  /** All that the peer sent since the sender's data before. */
  readonly bytes: number;
}

/** Who spoke when. The sender's view holds the peer's frames only as ACKs, which does not tell a request from silence. */
export class Dialogue {
  /** Whether the sender is the end that gets requests. */
  readonly serves: boolean;
  readonly life: Life;
  /** SACK blocks have come that lie nowhere near the data. */
  sackSpoiled: boolean = false;

  private readonly trace: Trace;
  private readonly turns: Queue<Turn> = new Queue();
  /** The same for the other end, once that has sent data. */
  private peer: Dialogue | undefined;
  /** This end's latest data, and the bytes that it has sent since the peer's. */
  private frame: number = 0;
  private time: number = REAL_ZERO;
  private bytes: number = 0;
  /** The bytes of the peer's that it has so far answered only with chatter, as HTTP/2 does a request at first. */
  private owed: number = 0;

  /** `portOrder` is negative if this end has the lower port, and 0 if that is not known. */
  constructor(trace: Trace, life: Life, peer: Dialogue | undefined, portOrder: number) {
    this.trace = trace;
    this.life = life;
    this.peer = peer;
    if (peer) peer.peer = this;
    // Without a handshake: clients take their ports from the top of the range (RFC 6335 §6), and speak first.
    if (trace.own.syn) this.serves = (trace.own.syn.flags & ACK) !== 0;
    else if (trace.peer.syn) this.serves = (trace.peer.syn.flags & ACK) === 0;
    else this.serves = portOrder === 0 ? peer !== undefined : portOrder < 0;
  }

  /** The turns so far. A client's first request is one, if it drew a reply. */
  get count(): number {
    return this.turns.end + (this.peer && !this.serves ? 1 : 0);
  }

  /** Takes each frame of the sender's data, before the trace does. */
  speak(frame: number, time: number, length: number): void {
    const { peer } = this;
    if (peer && peer.bytes > 0) {
      if (!this.trace.outstanding || this.owed > 0) this.takeTurn(frame, peer, peer.bytes);
      this.owed = length <= CHATTER && peer.bytes > CHATTER ? peer.bytes : 0;
      peer.bytes = 0;
    } else if (peer && this.owed > 0 && length > CHATTER) {
      this.takeTurn(frame, peer, this.owed);
      this.owed = 0;
    }
    this.frame = frame;
    this.time = time;
    this.bytes += length;
  }

  /** Takes an ACK with SACK blocks. A box that shifts sequence numbers may leave the blocks as they were. */
  checkSack({ sackEdges, ack }: Segment): void {
    const { pieces, scoreboard } = this.trace;
    if (Math.abs((sackEdges[0] - ack) | 0) > pieces.high - scoreboard.latest.cumulative + FAR) this.sackSpoiled = true;
  }

  /** The turn that the sender took with this frame, if any. Earlier ones are forgotten. */
  at(frame: number): Turn | undefined {
    const { turns } = this;
    while (turns.size > 0 && turns.at(turns.start).answer < frame) turns.dropBefore(turns.start + 1);
    return turns.size > 0 && turns.at(turns.start).answer === frame ? turns.at(turns.start) : undefined;
  }

  private takeTurn(answer: number, peer: Dialogue, bytes: number): void {
    this.turns.push({ answer, frame: peer.frame, time: peer.time, bytes });
  }
}
