import type { EventName } from "../../../annotation/annotation.js";
import type { Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Priors } from "../../evidence/priors.js";
import {
  BY_DSACK,
  BY_EIFEL,
  BY_FRTO,
  CONGESTION,
  ECN_REDUCTION,
  FAST_RETRANSMIT,
  OPEN,
  PARTIAL_ACK,
  type Phase,
  PROBE,
  PROBE_REPAIR,
  RECOVERED,
  Recovery,
  TIMEOUT,
  UNDO,
} from "../../machine/recovery.js";
import type { Timer } from "../../machine/timer.js";
import type { Step } from "../../view/step.js";
import { CauseFinder } from "./cause.js";

/** RFC 8985 §7.2: a probe comes after two round trips. The sender's estimate of one may be a little below ours. */
const PROBE_ROUNDS = 1.9;
/** With one segment out, it also allows for a delayed ACK. */
const DELAYED_ACK = 0.2;

/** What a frame shows of its signals: the first of these that applies. */
const EVENT_OF: readonly [number, EventName][] = [
  [BY_DSACK, "undo_dsack"],
  [BY_EIFEL, "undo_eifel"],
  [BY_FRTO, "undo_frto"],
  [TIMEOUT, "timeout"],
  [PROBE, "tail_loss_probe"],
  [RECOVERED, "recovery_end"],
  [PROBE_REPAIR, "probe_repaired_loss"],
];

/** Apart from `conclude`, where a closure would cost an allocation at every step. */
function eventOf(signals: number): EventName | undefined {
  return EVENT_OF.find(([signal]): boolean => (signals & signal) !== 0)?.[1];
}

/**
 * tcpcsm's one state machine for all senders (§III.F): it finds why each segment was resent, and names and counts the
 * events that follow. Added to the paper's are the states and events of ECN and of tail loss probes.
 */
export class Tcpcsm {
  timeouts: number = 0;
  fastRecoveries: number = 0;
  probes: number = 0;
  ecnReductions: number = 0;
  undos: number = 0;

  private readonly priors: Priors;
  private readonly rtt: Timer;
  private readonly causes: CauseFinder;
  private readonly recovery: Recovery = new Recovery();
  /** The newest piece sent. */
  private last: Send | undefined = undefined;

  constructor(trace: Trace, priors: Priors, rtt: Timer) {
    this.priors = priors;
    this.rtt = rtt;
    this.causes = new CauseFinder(trace, priors.stack, rtt);
  }

  get phase(): Phase {
    return this.recovery.phase;
  }

  onSend(step: Step, send: Send, sincePreviousSend: number): void {
    if (send.isNew) this.onNewData(step, send, sincePreviousSend);
    else this.onResend(step, send);
    this.conclude(step);
  }

  /** `repairs` says that a retransmission follows before three more ACKs do. */
  onAck(step: Step, repairs: boolean): void {
    const { ack } = step;
    const { stack, terms } = this.priors;
    this.causes.signs.onAck(ack);
    if (ack.advanced > 0) this.causes.probing = false;
    if (ack.dsackEnd > ack.dsackStart) step.event = "dsack";
    else if (ack.isDuplicate && step.outstanding > 0) step.event = "duplicate_ack";
    else if (ack.window === 0) step.event = "zero_window";

    step.signals = this.recovery.onAck(step, stack, terms, true);
    if (step.signals & PARTIAL_ACK) {
      step.event ??= "partial_ack";
      // RFC 6582 §3.2 resends at once and stays; RFC 5681's Reno has left recovery by now.
      if (!repairs && stack.counts === "acks" && !terms.sack) step.signals |= this.recovery.leave();
    }
    this.conclude(step);
  }

  private onNewData(step: Step, send: Send, sincePreviousSend: number): void {
    const { causes, rtt, last } = this;
    const earlier = step.outstanding - 1;
    causes.signs.onNewData(step, send);
    this.last = send;
    // RFC 8985 §7.3: the probe is new data if any is waiting, which a full last segment suggests.
    if (earlier === 0 || last?.short !== false || this.phase !== OPEN || !causes.usesRack || causes.probing) return;
    const silence = Math.min(step.time - step.ack.time, sincePreviousSend);
    if (rtt.smoothed > 0 && silence > PROBE_ROUNDS * (rtt.smoothed + (earlier === 1 ? DELAYED_ACK / 2 : 0))) {
      step.signals = PROBE;
    }
  }

  private onResend(step: Step, send: Send): void {
    const cause = this.causes.find(step, send, this.recovery, this.last);
    step.cause = cause;
    if (!cause) return;
    step.signals = this.recovery.onResend(step, send, cause);
    this.causes.signs.onResend(step, send, (step.signals & (TIMEOUT | FAST_RETRANSMIT)) !== 0);
  }

  private conclude(step: Step): void {
    const { signals } = step;
    step.phase = this.phase;
    if (signals === 0) return;
    step.event = eventOf(signals) ?? step.event;
    if (signals & TIMEOUT) this.timeouts++;
    if (signals & UNDO) this.undos++;
    if (signals & PROBE) {
      this.probes++;
      this.causes.probing = true;
    }
    if (signals & FAST_RETRANSMIT) {
      const { stack, terms } = this.priors;
      const byCount = step.send && (step.ack.duplicates >= stack.duplicateThreshold || !terms.sack);
      step.event = byCount ? "fast_retransmit" : "sack_retransmit";
      this.fastRecoveries++;
    } else if (signals & CONGESTION && step.phase === ECN_REDUCTION) {
      step.event = "ecn_echo";
      this.ecnReductions++;
    }
  }
}
