import { ACK, type Segment, SYN } from "../../../decode/segment.js";
import type { Waiting } from "../../../flow/backlog.js";

/** A SYN that meets an older connection draws an ACK, and that a reset (RFC 9293 §3.5.1). */
const STRAYS_FOR_EACH_SYN = 2;

/** When a connection began, was open, and ended, as far as the capture holds it. */
export class Life {
  start: number = Number.NaN;
  firstFrame: number = 0;
  end: number = Number.NEGATIVE_INFINITY;
  lastFrame: number = 0;
  /** When the handshake's last frame passed; `start` if the capture has none of it. */
  connected: number = Number.NaN;
  private connecting: boolean = true;
  /** The bare frames that may yet pass without ending the handshake. */
  private strays: number = 0;

  /** Takes each frame of the connection. Returns whether it belongs to the handshake. */
  add({ segment, frame, time, isCopy }: Waiting): boolean {
    if (time > this.end) this.end = time;
    this.lastFrame = frame;
    return this.connecting && (!isCopy || this.firstFrame === 0) && this.connect(segment, frame, time);
  }

  private connect({ flags, length }: Segment, frame: number, time: number): boolean {
    const isFirst = this.firstFrame === 0;
    if (isFirst) {
      this.start = time;
      this.firstFrame = frame;
    }
    this.connected = this.end;
    if (flags & SYN) this.strays = flags & ACK ? 0 : STRAYS_FOR_EACH_SYN;
    if (flags & SYN || (length === 0 && this.strays-- > 0)) return true;
    this.connecting = false;
    return !isFirst && length === 0;
  }
}
