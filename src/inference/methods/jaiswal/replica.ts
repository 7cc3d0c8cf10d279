import type { ControlKind } from "../../machine/controls/control.js";
import { Machine, type Start } from "../../machine/machine.js";
import type { Transmission } from "../../machine/moment.js";
import { FAST_RECOVERY } from "../../machine/recovery.js";
import { CLASSIC, configured, type Stack } from "../../machine/stacks.js";
import type { Step } from "../../view/step.js";

/** The sender of §III: ssthresh starts unset, and every new ACK opens the window, whether or not that is in use. */
const PAPER: Stack = configured(CLASSIC, {
  name: "jaiswal",
  counts: "acks",
  slowStartLimit: 1,
  initialWindow: 1,
  thresholdFromReceiver: false,
  validation: "none",
  afterIdle: "keeps",
  duplicateThreshold: 3,
  cutsAgain: true,
});

/** §III.B: the replicas read neither SACK nor ECN. They count segments, and keep no time. */
const START: Start = {
  terms: { mss: 1, sack: false, timestamps: false, ecn: false },
  time: 0,
  fromStart: true,
  firstFlight: 0,
  firstFlightFull: false,
  unscaledWindow: Number.POSITIVE_INFINITY,
  pushesBursts: false,
  handshakeRtt: Number.NaN,
};

/** One flavor's state machine (figures 15 to 17). It runs free: nothing that the sender does corrects its window. */
export class Replica {
  /** §III.A: segments that its window did not allow. */
  violations: number = 0;
  /** §VII.C: flights that ended below the window at their start. */
  shortFlights: number = 0;
  /** Segments by which its window would have had to be moved, either way, to follow the flights. */
  corrections: number = 0;

  private readonly machine: Machine;
  /** After a timeout, the sender starts again from the left edge until this many segments are acknowledged. */
  private goesBackUntil: number = -1;
  /** The usable window as the flight in hand began, and how far the last flight ended above the window. */
  private windowAtStart: number = 0;
  private gap: number = 0;

  constructor(kind: ControlKind) {
    this.machine = new Machine(kind, PAPER, START);
  }

  get cwnd(): number {
    return this.machine.cwnd;
  }

  get recovering(): boolean {
    return this.machine.phase === FAST_RECOVERY;
  }

  /** A replica of another flavor that has come the same way as this one. */
  fork(kind: ControlKind): Replica {
    const twin = new Replica(kind);
    twin.machine.copy(this.machine);
    twin.violations = this.violations;
    twin.shortFlights = this.shortFlights;
    twin.corrections = this.corrections;
    twin.goesBackUntil = this.goesBackUntil;
    twin.windowAtStart = this.windowAtStart;
    twin.gap = this.gap;
    return twin;
  }

  /** Takes its first window from a flight. One that joins in mid-connection is taken to be past slow start. */
  open(flight: number, fromStart: boolean): void {
    const { window } = this.machine;
    window.cwnd = Math.max(window.cwnd, flight);
    if (!fromStart) window.ssthresh = Math.min(window.ssthresh, window.cwnd);
  }

  onAck(step: Step): void {
    const { machine } = this;
    machine.onAck(step);
    if (!isThirdDuplicate(step) || this.recovering) return;
    // RFC 2582 §5: needless resends draw duplicate ACKs too, and those are no new loss.
    if (step.ack.una <= this.goesBackUntil) return;
    machine.startFastRecovery(step);
    if (machine.kind.recovery === "none") this.goBack(step);
  }

  onTimeout(step: Step, resend: Transmission): void {
    this.machine.onSend(step, resend, "timeout");
    this.goBack(step);
  }

  /** Figure 19. */
  test(step: Step, atEdge: boolean): void {
    if (this.flight(step) - step.doubt <= this.cwnd) return;
    const repairs = this.machine.kind.recovery === "whole" ? this.recovering : isAfterThirdDuplicate(step);
    if (!(atEdge && repairs)) this.violations++;
  }

  beginFlight(step: Step): void {
    this.windowAtStart = this.recovering ? 0 : Math.floor(Math.min(this.cwnd, step.receiveWindow));
  }

  /** `size` is what was unacknowledged at the end of a flight that no recovery touched. */
  endFlight(size: number): void {
    if (this.windowAtStart === 0) return;
    if (size < this.windowAtStart) this.shortFlights++;
    // The window grows during a flight, so a flight between its first and its last value agrees with it.
    const gap = size - Math.max(this.windowAtStart, Math.min(size, Math.floor(this.cwnd)));
    this.corrections += Math.abs(gap - this.gap);
    this.gap = gap;
  }

  private flight(step: Step): number {
    return step.ack.una < this.goesBackUntil ? step.span : step.outstanding;
  }

  /** The paper has no state for the slow start after a loss, and never takes a cut back. */
  private goBack({ ack, outstanding }: Step): void {
    this.machine.recovery.reset();
    this.goesBackUntil = ack.una + outstanding;
  }
}

export function isThirdDuplicate({ ack, outstanding }: Step): boolean {
  return ack.isDuplicate && ack.duplicates === PAPER.duplicateThreshold && outstanding > 0;
}

export function isAfterThirdDuplicate({ ack }: Step): boolean {
  return ack.duplicates >= PAPER.duplicateThreshold;
}
