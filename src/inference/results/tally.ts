import type { Limit } from "../../annotation/annotation.js";
import { REAL_ZERO } from "../../shapes.js";
import type { Estimate } from "../evidence/estimate.js";
import { FAST_RECOVERY } from "../machine/recovery.js";
import { RttDistribution } from "../view/rtt-distribution.js";
import type { Step } from "../view/step.js";

/** The totals of one sender, gathered step by step for its outline. */
export class Tally {
  segments: number = 0;
  retransmissions: number = 0;
  maxCwnd: number = 0;
  /** When the first data and the last data or ACK of data passed the capture point. */
  firstTime: number = Number.NaN;
  lastTime: number = Number.NaN;
  readonly seconds: Record<Limit, number> = { network: REAL_ZERO, receiver: REAL_ZERO, sender: REAL_ZERO };
  readonly rtt: RttDistribution = new RttDistribution();

  private time: number = Number.NaN;
  private limit: Limit = "network";

  add(step: Step, estimate: Estimate, viewKnown: boolean): void {
    const { send, ack } = step;
    if (send || ack.delivered > 0) this.addTime(step, estimate);
    else if (step.receiveWindow === 0) this.limit = "receiver";
    if (!send) return;

    if (send.original || step.cause) this.segments++;
    if (step.cause) this.retransmissions++;
    if (step.rtt > 0 && viewKnown) this.rtt.add(step.rtt);
    // Reno's inflation in fast recovery is bookkeeping, and no measure of the path.
    if (!step.blind && viewKnown && step.phase !== FAST_RECOVERY) this.maxCwnd = Math.max(this.maxCwnd, estimate.cwnd);
  }

  private addTime(step: Step, estimate: Estimate): void {
    const captured = (step.send ?? step.ack).time;
    if (Number.isNaN(this.firstTime)) this.firstTime = captured;
    if (!(this.lastTime > captured)) this.lastTime = captured;
    if (step.time > this.time && !step.obscured) {
      if (this.limit === "network" || step.cause === "timeout") this.seconds.network += step.time - this.time;
      else if (this.limit === "sender") this.seconds.sender += step.time - this.time;
      else this.seconds.receiver += step.time - this.time;
    }
    if (!(this.time > step.time)) this.time = step.time;
    // With everything acknowledged and room to send, only the sender can be waiting.
    if (step.receiveWindow === 0) this.limit = "receiver";
    else this.limit = step.outstanding === 0 && estimate.limit === "network" ? "sender" : estimate.limit;
  }
}
