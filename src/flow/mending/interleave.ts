import { carriesAck, SYN, UNTIMED } from "../../decode/segment.js";
import { TIMER_MARGIN } from "../silences.js";
import { firstSightings, type Held } from "./held.js";
import { ANSWER_TIME } from "./lag.js";

/** One side's frames in their order, of which those before `next` have been placed. */
class Line {
  readonly frames: readonly Held[];
  next: number = 0;
  /** Of the frame last placed. */
  ack: number | undefined = undefined;
  /** The frames that bring new bytes, by where those start and end. A SYN counts as data. */
  private readonly starts: Map<number, Held> = new Map();
  private readonly ends: Map<number, Held> = new Map();

  constructor(frames: readonly Held[]) {
    this.frames = frames;
    for (const frame of frames) frame.placed = false;
    for (const frame of firstSightings(frames)) {
      this.starts.set(frame.seq, frame);
      this.ends.set(frame.end, frame);
    }
    const [syn] = frames;
    if (syn && syn.flags & SYN) this.ends.set((syn.end + 1) | 0, syn);
  }

  get head(): Held | undefined {
    return this.frames[this.next];
  }

  /** Whether a frame of the other side reports data that is yet to be placed. `before` is what that side had reported. */
  holdsUp(answer: Held, before: number | undefined): boolean {
    if (!carriesAck(answer)) return false;
    const advances = before !== undefined && ((answer.ack - before) | 0) > 0;
    if (advances && isAwaited(this.starts.get(before), answer)) return true;
    if (answer.sackEdges.length > 0 && isAwaited(this.ends.get(answer.sackEdges[1]), answer)) return true;
    return isAwaited(this.ends.get(answer.ack), answer);
  }
}

/** Data that comes much later than its ACK may be a timer's resend of what the capture missed. */
function isAwaited(frame: Held | undefined, answer: Held): boolean {
  return frame !== undefined && !frame.placed && (frame.time - answer.time < TIMER_MARGIN || isUntimed(frame));
}

function isUntimed(frame: Held): boolean {
  return (frame.quirks & UNTIMED) !== 0;
}

/**
 * Merges the frames of the two sides by their times, except that bytes cannot be acknowledged before they are sent.
 * Returns them in order, and whether any had to wait.
 */
export function interleave(sides: readonly Held[][]): [Held[], boolean] {
  const [one, other] = sides.map((frames: Held[]): Line => new Line(frames));
  const merged: Held[] = [];
  let waited = false;
  let now = Number.NEGATIVE_INFINITY;
  for (;;) {
    const [a, b] = [one.head, other.head];
    const oneLeads = !b || (a !== undefined && (a.time - b.time || a.frame - b.frame) < 0);
    let [line, peer] = oneLeads ? [one, other] : [other, one];
    const { head } = line;
    if (!head) return [merged, waited];
    if (peer.head && peer.holdsUp(head, line.ack) && !line.holdsUp(peer.head, peer.ack)) {
      waited = true;
      [line, peer] = [peer, line];
      // The time of a frame that is known to be wrong gives way.
      if (line.head && isUntimed(line.head)) line.head.time = head.time;
    }
    const frame = line.frames[line.next++];
    if (frame.time < now) frame.time = now + (merged[merged.length - 1].side === frame.side ? 0 : ANSWER_TIME);
    now = frame.time;
    frame.placed = true;
    if (carriesAck(frame)) line.ack = frame.ack;
    merged.push(frame);
  }
}
