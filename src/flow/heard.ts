import type { Segment } from "../decode/segment.js";

/** The peer's data frames that are remembered: more than fit in a round trip of most uploads. */
const REMEMBERED = 4096;

/**
 * Behind a hole in the peer's own data, a sender's TSecr stands still (RFC 7323 §4.3), though it goes on reading ACKs.
 * Its first SACK block then names the newest frame that reached it (RFC 2018 §4), and that frame's TSval is the echo that
 * it would have sent.
 */
export class Heard {
  /** The TSval of the peer's data, by where it ends, oldest first. */
  private readonly stamps: Map<number, number> = new Map();
  private newest: number | undefined = undefined;

  onPeerData({ seq, length, tsVal }: Segment): void {
    if (this.stamps.size >= REMEMBERED) this.stamps.delete(this.stamps.keys().next().value as number);
    this.stamps.set((seq + length) | 0, tsVal);
  }

  /** The TSval of the newest frame that the sender of `segment` shows that it had. */
  echoOf({ tsEcr, sackCount, sackEdges }: Segment): number {
    const sacked = sackCount > 0 ? this.stamps.get(sackEdges[1] | 0) : undefined;
    this.newest = later(later(tsEcr, sacked), this.newest);
    return this.newest;
  }
}

function later(stamp: number, other: number | undefined): number {
  return other !== undefined && ((other - stamp) | 0) > 0 ? other : stamp;
}
