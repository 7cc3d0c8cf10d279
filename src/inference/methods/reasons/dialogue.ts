import { ACK, type Segment } from "../../../decode/segment.js";
import { Queue } from "../../../flow/queue.js";
import type { Trace } from "../../../flow/trace.js";
import type { Life } from "./life.js";

/** Bytes: further from the data in flight than a DSACK, or data that the capture missed, puts a block. */
const FAR = 1 << 24;

/** What the peer had said by the time that a sender, with nothing in flight, spoke again. */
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
  private time: number = 0;
  private bytes: number = 0;

  constructor(trace: Trace, life: Life, peer: Dialogue | undefined, first: Segment) {
    this.trace = trace;
    this.life = life;
    this.peer = peer;
    if (peer) peer.peer = this;
    this.serves = serves(trace, first);
  }

  /** Takes each frame of the sender's data, before the trace does. */
  speak(frame: number, time: number, length: number): void {
    const { peer } = this;
    if (peer && peer.bytes > 0) {
      if (!this.trace.outstanding)
        this.turns.push({ answer: frame, frame: peer.frame, time: peer.time, bytes: peer.bytes });
      peer.bytes = 0;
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
}

/** Without a handshake the ports decide: clients take theirs from the top of the range (RFC 6335 §6). */
function serves({ own, peer }: Trace, { srcPort, dstPort }: Segment): boolean {
  if (own.syn) return (own.syn.flags & ACK) !== 0;
  return peer.syn ? (peer.syn.flags & ACK) === 0 : srcPort < dstPort;
}
