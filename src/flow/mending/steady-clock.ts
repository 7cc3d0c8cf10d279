import { ACK, SYN, UNTIMED } from "../../decode/segment.js";
import type { Held } from "./held.js";

/** Seconds. A smaller step back is the disorder of several queues or processors. */
const CLOCK_STEP = 0.05;
/** Seconds. No queue holds frames this long, so one that is as far ahead of both its neighbours has a damaged time. */
const WILD = 60;

/** Whether the headers show that one frame was sent before another of the same side. */
function sentBefore(frame: Held, other: Held): boolean {
  if ((frame.flags ^ other.flags) & SYN) return (frame.flags & SYN) !== 0;
  if (frame.tsVal !== other.tsVal) return ((frame.tsVal - other.tsVal) | 0) < 0;
  if (frame.ack !== other.ack && frame.flags & ACK) return ((frame.ack - other.ack) | 0) < 0;
  // A resend has an old number too, but a new IP ID.
  const idStep = ((frame.ipId - other.ipId) << 16) >> 16;
  return frame.seq === other.seq ? idStep < 0 : ((frame.seq - other.seq) | 0) < 0 && idStep <= 0;
}

/**
 * Gives each side's frames times that rise in the order of sending. Where time steps back, the headers say which is at
 * fault: a frame that was sent earlier is only stored late, and otherwise the clock is wrong.
 */
export class SteadyClock {
  /** Whether any frame was out of order. */
  disordered: boolean = false;
  private shift: number = 0;
  /** Of each side, the frame that was sent last. */
  private readonly newest: (Held | undefined)[] = [undefined, undefined];
  private readonly synSeen: boolean[] = [false, false];

  /** Takes frames in the order stored, and sets `steady` in those that lack it. */
  time(frames: readonly Held[]): void {
    for (let i = 0; i < frames.length; i++) {
      if (Number.isNaN(frames[i].steady)) frames[i].steady = this.timeOf(frames[i], frames[i + 1], frames[0]);
    }
  }

  private timeOf(frame: Held, next: Held | undefined, first: Held): number {
    const before = this.newest[frame.side];
    const other = this.newest[1 - frame.side]?.steady ?? Number.NEGATIVE_INFINITY;
    const time = frame.stamp + this.shift;
    if (next && frame.stamp - next.stamp > WILD && time - Math.max(before?.steady ?? other, other) > WILD) {
      frame.quirks |= UNTIMED;
      return next.stamp + this.shift;
    }
    const behind = before ? before.steady - time : 0;
    const firstSyn = (frame.flags & SYN) !== 0 && !this.synSeen[frame.side];
    if (firstSyn) this.synSeen[frame.side] = true;
    if (behind > 0 || time < other) this.disordered = true;
    if (before && behind > 0 && sentBefore(frame, before)) return time;
    if (before && firstSyn) {
      // It was timed as late as it was stored. Its options still hold.
      frame.quirks |= UNTIMED;
      return Math.min(first.steady, before.steady);
    }
    this.newest[frame.side] = frame;
    if (!before || behind <= 0) return time;
    // A clock that has been set stays so, and everything after is shifted to follow on.
    const stays = next === undefined || next.stamp + this.shift < before.steady;
    if (behind > CLOCK_STEP && stays) this.shift += Math.max(before.steady, other) - time;
    return Math.max(frame.stamp + this.shift, before.steady);
  }
}
