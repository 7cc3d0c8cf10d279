import type { Send } from "../../../flow/records.js";
import { REAL_ZERO } from "../../../shapes.js";
import { OPEN } from "../../machine/recovery.js";
import { RttDistribution } from "../../view/rtt-distribution.js";
import type { Step } from "../../view/step.js";
import { isAfterThirdDuplicate } from "./replica.js";

/**
 * Jaiswal's running round-trip estimate (§IV). A sample is d1, from a segment to its ACK, plus d2, from that ACK to
 * the segment that it releases, which starts the next sample. It is frozen from the third duplicate ACK or a
 * retransmission until recovery ends, as the sender's own estimate is.
 */
export class RunningRtt {
  readonly samples: RttDistribution = new RttDistribution();
  private start: Send | undefined = undefined;
  private d1: number = Number.NaN;
  private downstream: number = REAL_ZERO;
  private total: number = REAL_ZERO;

  /** d1 over d1 + d2 (§VII.C): 1 at the sender and 0 at the receiver. */
  get ackTimeRatio(): number | undefined {
    return this.total > 0 ? Math.min(1, this.downstream / this.total) : undefined;
  }

  /** §V.E: a sample counts only while the window is `certain`. The ratio places the capture point, and needs no window. */
  add(step: Step, certain: boolean): void {
    const { send, ack } = step;
    if (step.phase !== OPEN || step.cause || isAfterThirdDuplicate(step) || step.blind) this.start = undefined;
    else if (send?.captured && !send.reordered) this.onSend(step, send, certain);
    else if (!send && this.start?.deliveredBy === ack.index) this.d1 = ack.time - this.start.time;
  }

  private onSend(step: Step, send: Send, certain: boolean): void {
    const { start, d1 } = this;
    if (start && step.ack.cumulative < start.end) return;
    // If the application and not the ACK released this segment, d2 would include its pause.
    if (start?.timed && step.triggered && d1 >= 0 && start.time < send.time) {
      const sample = d1 + send.time - step.ack.time;
      if (certain) this.samples.add(sample);
      this.downstream += d1;
      this.total += sample;
    }
    this.start = send;
    this.d1 = Number.NaN;
  }
}
