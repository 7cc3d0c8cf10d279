import type { Limit } from "../../annotation/annotation.js";
import { REAL_ZERO } from "../../shapes.js";
import type { Estimate } from "../evidence/estimate.js";
import { FAST_RECOVERY, OPEN } from "../machine/recovery.js";
import { TcpFriendly } from "../methods/formula/tcp-friendly.js";
import { Jaiswal } from "../methods/jaiswal/jaiswal.js";
import { RttDistribution } from "../view/rtt-distribution.js";
import type { Step } from "../view/step.js";

/** The totals of one sender, gathered step by step for its summary. */
export class Tally {
  segments: number = 0;
  retransmissions: number = 0;
  needless: number = 0;
  triggered: number = 0;
  untriggered: number = 0;
  triggerDelays: number = REAL_ZERO;
  maxCwnd: number = 0;
  /** Jaiswal §VII: the largest min(cwnd, receive window), and cwnd as the first slow start ended. */
  maxWindow: number = 0;
  slowStartExit: number | undefined = undefined;
  /** When the first data and the last data or ACK of data passed the capture point. */
  firstTime: number = Number.NaN;
  lastTime: number = Number.NaN;
  readonly seconds: Record<Limit, number> = { network: 0, receiver: 0, sender: 0 };
  readonly rtt: RttDistribution = new RttDistribution();
  readonly jaiswal: Jaiswal = new Jaiswal();
  readonly friendly: TcpFriendly = new TcpFriendly();

  private slowStartWindow: number = Number.NaN;
  private time: number = Number.NaN;
  private limit: Limit = "network";

  add(step: Step, estimate: Estimate, viewKnown: boolean): void {
    const { send, ack } = step;
    if (send || ack.delivered > 0) this.addTime(step, estimate);
    else if (step.receiveWindow === 0) this.limit = "receiver";
    this.friendly.add(step);
    this.jaiswal.add(step, viewKnown);
    if (!send) return;

    if (send.original || step.cause) this.segments++;
    if (step.cause) this.retransmissions++;
    if (step.cause && send.needless) this.needless++;
    if (step.rtt > 0 && viewKnown) this.rtt.add(step.rtt);
    if (estimate.triggered && send.captured) {
      this.triggered++;
      this.triggerDelays += send.time - ack.time;
    } else if (send.captured) {
      this.untriggered++;
    }
    if (!step.blind && viewKnown) this.addWindow(step, estimate);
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

  private addWindow(step: Step, estimate: Estimate): void {
    const { cwnd, state } = estimate;
    const usable = Math.min(cwnd, step.receiveWindow);
    // Reno's inflation in fast recovery is bookkeeping, and no measure of the path.
    if (step.phase !== FAST_RECOVERY) {
      this.maxCwnd = Math.max(this.maxCwnd, cwnd);
      this.maxWindow = Math.max(this.maxWindow, usable);
    }
    if (state === "slow_start" && step.phase === OPEN) this.slowStartWindow = cwnd;
    else if (!Number.isNaN(this.slowStartWindow)) this.slowStartExit ??= this.slowStartWindow;
  }
}
