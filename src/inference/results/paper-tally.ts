import { REAL_ZERO } from "../../shapes.js";
import type { Estimate } from "../evidence/estimate.js";
import { FAST_RECOVERY, OPEN } from "../machine/recovery.js";
import { TcpFriendly } from "../methods/formula/tcp-friendly.js";
import { Jaiswal } from "../methods/jaiswal/jaiswal.js";
import type { Step } from "../view/step.js";

/** What only the papers' own results need of one sender. No annotation or finding draws on it. */
export class PaperTally {
  readonly jaiswal: Jaiswal = new Jaiswal();
  readonly friendly: TcpFriendly = new TcpFriendly();
  needless: number = 0;
  triggered: number = 0;
  untriggered: number = 0;
  triggerDelays: number = REAL_ZERO;
  /** Jaiswal §VII: the largest min(cwnd, receive window), and cwnd as the first slow start ended. */
  maxWindow: number = REAL_ZERO;
  slowStartExit: number | undefined = undefined;

  private slowStartWindow: number = Number.NaN;

  add(step: Step, estimate: Estimate, viewKnown: boolean): void {
    const { send, ack } = step;
    this.friendly.add(step);
    this.jaiswal.add(step, viewKnown);
    if (!send) return;

    if (step.cause && send.needless) this.needless++;
    if (estimate.triggered && send.captured) {
      this.triggered++;
      this.triggerDelays += send.time - ack.time;
    } else if (send.captured) {
      this.untriggered++;
    }
    if (!step.blind && viewKnown) this.addWindow(step, estimate);
  }

  private addWindow({ phase, receiveWindow }: Step, { cwnd, state }: Estimate): void {
    if (phase !== FAST_RECOVERY) this.maxWindow = Math.max(this.maxWindow, Math.min(cwnd, receiveWindow));
    if (state === "slow_start" && phase === OPEN) this.slowStartWindow = cwnd;
    else if (!Number.isNaN(this.slowStartWindow)) this.slowStartExit ??= this.slowStartWindow;
  }
}
