import type { Cause, State } from "../../annotation/annotation.js";
import { REAL_ZERO } from "../../shapes.js";
import type { Control, ControlKind } from "./controls/control.js";
import type { Moment, Terms, Transmission } from "./moment.js";
import { Prr } from "./prr.js";
import {
  CONGESTION,
  ECN_REDUCTION,
  FAST_RECOVERY,
  isReducing,
  LOSS_RECOVERY,
  OPEN,
  PARTIAL_ACK,
  type Phase,
  PROBE_REPAIR,
  RECOVERED,
  Recovery,
  TIMEOUT,
  UNDO,
} from "./recovery.js";
import { configured, type Stack } from "./stacks.js";
import { Timer } from "./timer.js";
import { Validation } from "./validation.js";
import { Window } from "./window.js";

/** Bytes, and the seconds of round trip for each of which a frame gets half as many of them as a bonus. */
const LARGEST_FRAME = 65536;
const SHORT_PATH = 512e-6;

/** How a connection begins, for a machine. */
export interface Start {
  readonly terms: Terms;
  readonly time: number;
  /** False if it is joined in the middle. It then starts past slow start, from a window that must be corrected. */
  readonly fromStart: boolean;
  /** Segments: the first flight, and whether only cwnd can have ended that. */
  readonly firstFlight: number;
  readonly firstFlightFull: boolean;
  /** The receive window in segments if it is too small to be scaled, else infinite. */
  readonly unscaledWindow: number;
  /** It sets PSH at the end of each burst, as only Linux does. */
  readonly pushesBursts: boolean;
  /** Seconds, or NaN. */
  readonly handshakeRtt: number;
}

/** A TCP sender: one congestion control on one stack. It knows nothing of captures, and is cheap to copy. */
export class Machine {
  readonly kind: ControlKind;
  readonly control: Control;
  readonly window: Window = new Window();
  readonly recovery: Recovery = new Recovery();
  readonly timer: Timer = new Timer();
  /** Segments added to cwnd for duplicate ACKs (RFC 5681 §3.2). */
  inflation: number = 0;
  /** cwnd before the last cut, or before the last restart after idleness. */
  priorWindow: number = REAL_ZERO;
  /** The initial window, to which idleness brings it back. */
  restartWindow: number = 0;
  /** The last pause in sending, in retransmission timeouts. */
  idleTimeouts: number = REAL_ZERO;

  private readonly prr: Prr = new Prr();
  private readonly validation: Validation = new Validation();
  private start: Start;
  private priorThreshold: number = REAL_ZERO;
  private lastSendTime: number = Number.NaN;

  constructor(kind: ControlKind, stack: Stack, start: Start) {
    const { window } = this;
    const { fromStart, firstFlight, firstFlightFull } = start;
    this.kind = kind;
    this.start = start;
    this.restartWindow = firstFlightFull ? firstFlight : Math.max(firstFlight, stack.initialWindow);
    this.timer.reset(start.handshakeRtt);
    window.stack = stack;
    window.cwnd = fromStart ? this.restartWindow : 2;
    if (!fromStart) window.ssthresh = 0;
    else if (stack.thresholdFromReceiver) window.ssthresh = start.unscaledWindow;
    this.control = kind.create(start);
  }

  get stack(): Stack {
    return this.window.stack;
  }

  get terms(): Terms {
    return this.start.terms;
  }

  get fromStart(): boolean {
    return this.start.fromStart;
  }

  get phase(): Phase {
    return this.recovery.phase;
  }

  /** The window that the sender holds its flight against. */
  get cwnd(): number {
    return this.window.cwnd + this.inflation;
  }

  /** Whether the window is on its way down, so that the flight may lag behind it. */
  get reducing(): boolean {
    const { phase } = this.recovery;
    return isReducing(phase) && (phase === ECN_REDUCTION || this.kind.recovery !== "none");
  }

  get state(): State {
    const { phase } = this.recovery;
    if (phase === LOSS_RECOVERY) return "timeout_recovery";
    if (phase === ECN_REDUCTION) return "ecn_reduction";
    if (phase === FAST_RECOVERY && this.kind.recovery !== "none") return "fast_recovery";
    const opening = this.kind.paces ? this.window.ssthresh === Number.POSITIVE_INFINITY : this.window.inSlowStart;
    return opening ? "slow_start" : "congestion_avoidance";
  }

  /**
   * The most segments in one offloaded frame, fraction and all: a millisecond at the pacing rate, and more on a short
   * path (Linux's `tcp_tso_autosize`). That rate is twice cwnd for each round trip early in slow start, and then 1.2 times.
   */
  get frame(): number {
    const { window, timer } = this;
    const gain = 2 * window.cwnd < window.ssthresh ? 2 : 1.2;
    const rate = this.kind.paces ? this.control.rate : (gain * window.cwnd) / timer.smoothed;
    const halvings = timer.least / SHORT_PATH;
    const extra = halvings < 8 ? (LARGEST_FRAME >> halvings) / this.start.terms.mss : 0;
    return Math.min(rate / 1024 + extra, window.cwnd / 2, LARGEST_FRAME / this.start.terms.mss);
  }

  /** `from` has the same kind of control. */
  copy(from: Machine): void {
    this.copyStack(from);
    this.control.copy(from.control);
  }

  /** The segments that count against cwnd. */
  used({ flight, span, outstanding, ack }: Moment): number {
    const { phase } = this.recovery;
    const { stack } = this.window;
    // Without a scoreboard, or having thrown it away, a sender knows only how far it is from the left edge.
    const goesBack = phase === LOSS_RECOVERY ? !stack.rack : phase === FAST_RECOVERY && this.kind.recovery === "none";
    if (goesBack) return this.start.terms.sack && phase === LOSS_RECOVERY ? flight : span;
    if (this.inflates) return outstanding;
    return phase === OPEN && ack.duplicates === 0 && stack.counts === "acks" && !this.start.terms.sack ? span : flight;
  }

  /** Returns the signals of `recovery.ts`. */
  onAck(moment: Moment): number {
    const { window, control, recovery, kind } = this;
    const { ack } = moment;
    const before = recovery.phase;
    const reducedBefore = this.reducing;
    if (moment.rtt > 0) this.timer.add(moment.rtt);
    let signals = recovery.onAck(moment, window.stack, this.start.terms, !kind.paces);
    if (signals & PARTIAL_ACK && kind.recovery === "first_ack") signals |= recovery.leave();
    control.onAck(window, moment, recovery.phase);
    if (kind.paces) return signals;

    if (signals !== 0) this.onAckSignals(moment, signals, reducedBefore);
    if (this.reducing) {
      if (ack.delivered > 0 && window.stack.prr) window.cwnd = this.prr.onAck(moment, window.ssthresh);
      else if (this.inflates)
        this.inflation = Math.max(0, this.inflation + (ack.advanced > 0 ? 1 - ack.advanced : ack.delivered));
    } else if (ack.advanced > 0 || (ack.reordering && ack.delivered > 0 && window.stack.counts === "segments")) {
      // RFC 5681 §3.2, step 6, deflates the window and no more. Linux goes on to grow it.
      const { counts } = window.stack;
      const deflated =
        reducedBefore && ((counts === "bytes" && before === FAST_RECOVERY) || (counts === "acks" && this.terms.sack));
      const acked =
        window.stack.counts === "segments" && (this.terms.sack || before !== LOSS_RECOVERY)
          ? ack.delivered
          : ack.advanced;
      if (!deflated && this.validation.mayGrow(window)) control.grow(window, acked, moment.time);
    }
    return signals;
  }

  /** `cause` is undefined for new data. Returns the signals. */
  onSend(moment: Moment, send: Transmission, cause: Cause | undefined): number {
    const { window, recovery } = this;
    const before = recovery.phase;
    const signals = cause === undefined ? 0 : recovery.onResend(moment, send, cause);
    if (this.kind.paces) {
      this.control.onSend(window, moment, recovery.phase, signals);
      return signals;
    }
    if (moment.outstanding === 1 && cause === undefined) this.onIdle(moment.time);
    this.lastSendTime = moment.time;
    if (signals & TIMEOUT) this.onTimeout(moment, before);
    else if (signals & CONGESTION) this.onFastRetransmit(moment);
    if (isReducing(recovery.phase)) this.prr.onSend();
    this.validation.noteUse(window, moment);
    return signals;
  }

  /** For a replica that follows the duplicate ACKs, and does not wait for the retransmission (Jaiswal §III). */
  startFastRecovery(moment: Moment): void {
    if (this.recovery.startFast(moment) & CONGESTION) this.onFastRetransmit(moment);
  }

  /** The packets show that the window is `cwnd`, and whether it may still be in slow start. */
  moveTo(cwnd: number, opening: boolean): void {
    const { window } = this;
    if (this.reducing || this.kind.paces) {
      if (this.kind.paces) this.control.onMove(window, cwnd);
      if (this.inflates) this.inflation = Math.max(0, cwnd - window.cwnd);
      else if (window.stack.prr || this.kind.paces || this.phase === ECN_REDUCTION) window.cwnd = cwnd;
      return;
    }
    if (opening && !window.inSlowStart && cwnd > window.cwnd) window.ssthresh = Number.POSITIVE_INFINITY;
    else if (!(opening && window.inSlowStart) && cwnd < window.cwnd) window.ssthresh = Math.min(window.ssthresh, cwnd);
    this.control.onMove(window, cwnd);
    window.cwnd = cwnd;
    window.credit = 0;
  }

  /** Forgets the window, as if the connection were joined here. */
  rejoin(): void {
    this.control.onMove(this.window, 2);
    this.window.cwnd = 2;
    this.window.ssthresh = 0;
  }

  /** Takes back one halving of a restart after idleness, or all of it `forGood`: `tcp_slow_start_after_idle=0`. */
  softenRestart(forGood: boolean): void {
    const { window } = this;
    if (forGood) window.stack = configured(window.stack, { afterIdle: "keeps" });
    let cwnd = this.priorWindow;
    while (!forGood && cwnd >> 1 > window.cwnd) cwnd >>= 1;
    window.cwnd = cwnd;
    if (cwnd === this.priorWindow) window.ssthresh = this.priorThreshold;
  }

  private get inflates(): boolean {
    return this.recovery.phase === FAST_RECOVERY && !this.window.stack.prr && !this.start.terms.sack && this.reducing;
  }

  private copyStack(from: Machine): void {
    this.window.copy(from.window);
    this.recovery.copy(from.recovery);
    this.timer.copy(from.timer);
    this.validation.copy(from.validation);
    if (from.recovery.phase !== OPEN) this.prr.copy(from.prr);
    this.inflation = from.inflation;
    this.priorWindow = from.priorWindow;
    this.priorThreshold = from.priorThreshold;
    this.start = from.start;
    this.restartWindow = from.restartWindow;
    this.lastSendTime = from.lastSendTime;
  }

  private onAckSignals(moment: Moment, signals: number, reducedBefore: boolean): void {
    const { window } = this;
    if (signals & (UNDO | RECOVERED)) this.inflation = 0;
    if (signals & UNDO) {
      window.cwnd = Math.max(window.cwnd, this.priorWindow);
      window.ssthresh = Math.max(window.ssthresh, this.priorThreshold);
    } else if (signals & RECOVERED && reducedBefore) {
      if (window.stack.exitsAtFlight) window.cwnd = Math.min(window.ssthresh, Math.max(moment.flight, 1) + 1);
      else if (window.stack.prr) window.cwnd = window.ssthresh;
      // A machine that joined in a recovery has no ssthresh.
      window.cwnd = Math.max(window.cwnd, 1);
    }
    if (signals & PROBE_REPAIR) {
      this.cut(moment, false);
      window.cwnd = window.ssthresh;
    }
    if (signals & CONGESTION) {
      this.cut(moment, this.recovery.phase === ECN_REDUCTION);
      if (window.stack.prr) this.prr.begin(this.priorWindow, 0);
      else window.cwnd = window.ssthresh;
    }
  }

  private onFastRetransmit(moment: Moment): void {
    const { window } = this;
    const used = this.cut(moment, false);
    if (this.kind.recovery === "none") {
      window.cwnd = 1;
    } else if (window.stack.prr) {
      const { delivered } = moment.ack;
      this.prr.begin(this.priorWindow, delivered);
      window.cwnd = this.prr.window(moment.flight - 1, window.ssthresh, delivered, false);
    } else {
      // Stacks that round ssthresh down still keep the odd half segment in cwnd.
      window.cwnd = window.ssthresh <= Math.max(used / 2, 2) ? Math.max(used / 2, 1) : window.ssthresh;
      if (this.inflates) this.inflation = moment.ack.duplicates;
    }
  }

  private onTimeout(moment: Moment, before: Phase): void {
    const { window } = this;
    // One cut for each window: not again inside a recovery, unless the last timeout's retransmission got through.
    const anew = before === OPEN || (before === LOSS_RECOVERY && moment.ack.advanced > 0 && window.cwnd > 1);
    if (anew) {
      this.cut(moment, false);
    } else if (window.stack.cutsAgain && (before !== LOSS_RECOVERY || window.stack.counts === "acks")) {
      // RFC 5681 §3.1, equation 4: half of the flight, which has gone on growing behind the hole.
      if (window.stack.counts === "bytes") window.cwnd = moment.outstanding - moment.ack.sacked + window.ssthresh;
      this.control.cut(window, this.usable(moment), false);
    }
    this.control.onTimeout();
    window.cwnd = 1;
    window.credit = 0;
    this.inflation = 0;
  }

  private onIdle(time: number): void {
    const { window } = this;
    const idle = time - this.lastSendTime;
    if (!(idle > 0)) return;
    this.control.onIdle(idle, time);
    const timeouts = idle / this.timer.timeout(window.stack);
    this.idleTimeouts = timeouts;
    if (timeouts <= 1 || window.stack.afterIdle === "keeps") return;
    if (this.recovery.phase === OPEN) {
      this.priorWindow = window.cwnd;
      this.priorThreshold = window.ssthresh;
    }
    this.validation.restart(window, timeouts, this.restartWindow);
  }

  /** Returns the window that it cut from. */
  private cut(moment: Moment, byEcn: boolean): number {
    const { window } = this;
    const used = this.usable(moment);
    this.priorWindow = window.cwnd;
    this.priorThreshold = window.remembered();
    this.control.cut(window, used, byEcn);
    window.credit = 0;
    return used;
  }

  /** Linux cuts from cwnd. The others cut from the part of it that the receiver allowed (Jaiswal §III, note 4). */
  private usable({ receiveWindow }: Moment): number {
    const { cwnd, stack } = this.window;
    return stack.counts === "segments" ? cwnd : Math.min(cwnd, Math.max(receiveWindow, 1));
  }
}
