import type { Segment } from "../decode/segment.js";
import type { Faults } from "./faults.js";
import { IpIds } from "./ip-ids.js";

/** Tells where the capture missed ACKs that the sender got. One that the network lost is no gap: the sender lacks it too. */
export class AckGaps {
  /** An echo has shown that there are such gaps. */
  proven: boolean = false;
  private readonly faults: Faults;
  private readonly ids: IpIds = new IpIds();
  /** The sender has echoed this TSval, which no frame of the receiver has yet shown. */
  private echoed: boolean = false;
  private tsVal: number = 0;

  constructor(faults: Faults) {
    this.faults = faults;
  }

  onUnseenEcho(tsEcr: number): void {
    this.echoed = this.proven = true;
    this.tsVal = tsEcr;
  }

  /** Whether a gap precedes this frame of the receiver. `suspect` says that a missing IP ID is the capture's doing. */
  precedes(segment: Segment, suspect: boolean): boolean {
    const { ids, echoed } = this;
    this.echoed = false;
    if (echoed && ((segment.tsVal - this.tsVal) | 0) > 0 && !this.faults.has("options_cut"))
      this.faults.add("capture_gaps");
    // Where nothing else is missing, the IDs would not be believed, so they need not be followed.
    if (!suspect) return echoed;
    const skipped = ids.step(segment.ipId) > 0 && ids.oftenExact;
    ids.learn(segment.ipId);
    ids.advance(segment.ipId, 1);
    return echoed || skipped;
  }
}
