import type { Flavor } from "../../../annotation/annotation.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Start } from "../machine.js";
import { BY_BUFFER, type Moment } from "../moment.js";
import { FAST_RECOVERY, LOSS_RECOVERY, OPEN, type Phase, TIMEOUT } from "../recovery.js";
import type { Stack } from "../stacks.js";
import type { Window } from "../window.js";
import { BbrPath } from "./bbr-path.js";
import { Control, type ControlKind } from "./control.js";

type Mode = "startup" | "drain" | "probe_bw" | "probe_rtt";

/** Linux's `tcp_bbr.c`. The first is 2 / ln 2, which doubles the rate in each round. */
const STARTUP_GAIN = 2.885;
const PROBE_GAIN = 1.25;
/** The first two of the eight phases of PROBE_BW. It starts in one of the others at random, so we take the middle one. */
const GAINS: readonly number[] = [PROBE_GAIN, 0.75];
const PHASES = 8;
const FIRST_PHASE = 5;
const CWND_GAIN = 2;
const PACING_MARGIN = 0.99;
const MIN_WINDOW = 4;
const PROBE_RTT_SECONDS = 0.2;
const DRAINED = 1.1;
const DRAIN_ROUNDS = 3;
/** Linux adds at least this many segments for its bursts, which other stacks need not. */
const BURST_ROOM = 6;
/** The rounds without growth that end STARTUP. */
const HIDDEN_WINDOWS = 3;
/** The least round trip of a capture that starts late may be mostly queue, so so many BDPs of the window are in doubt. */
const JOINED_DOUBT = 1.5;
/** Below this rate, in bytes a second, a burst may be one segment. */
const SLOW_RATE = 150_000;

/**
 * BBR version 1 as Linux has it. Pacing, not the window, decides most sends, so the packets rarely show cwnd: it comes
 * from the same measurements that the sender made. It sets ssthresh on leaving STARTUP, and never acts on it.
 */
class Bbr extends Control {
  private readonly path: BbrPath;
  private start: Start;
  private mode: Mode;
  private phase: Phase = OPEN;
  private priorWindow: number = REAL_ZERO;
  /** In the first round of recovery, one segment is sent for each delivered. */
  private conserving: boolean = false;
  private probeRttEnd: number = Number.NaN;
  /** The rounds for which DRAIN or PROBE_RTT has waited for the flight to fall. */
  private waited: number = 0;
  private cycle: number = FIRST_PHASE;
  private cycleStart: number = REAL_ZERO;
  private restarted: boolean = false;

  constructor(start: Start) {
    super();
    this.start = start;
    this.path = new BbrPath(start.handshakeRtt || Number.POSITIVE_INFINITY, start.time);
    // STARTUP lasts a few rounds, so a machine that joins later has most likely missed it.
    this.mode = start.fromStart ? "startup" : "probe_bw";
    this.path.full = !start.fromStart;
  }

  override get rate(): number {
    const { bandwidth } = this.path;
    if (this.mode === "startup") return this.topRate;
    const gain = this.mode === "drain" ? 1 / STARTUP_GAIN : this.mode === "probe_bw" ? (GAINS[this.cycle] ?? 1) : 1;
    return PACING_MARGIN * gain * bandwidth || Number.POSITIVE_INFINITY;
  }

  override get topRate(): number {
    const { bandwidth, minRtt } = this.path;
    if (this.mode !== "startup") return PROBE_GAIN * bandwidth || Number.POSITIVE_INFINITY;
    // The rate starts from the initial window and the handshake, and STARTUP never lowers it.
    const first = this.initialWindow / (this.start.handshakeRtt || minRtt);
    return PACING_MARGIN * STARTUP_GAIN * Math.max(bandwidth, first) || Number.POSITIVE_INFINITY;
  }

  override get pipe(): number {
    return this.path.bandwidth * this.path.minRtt;
  }

  /** The bunching of ACKs is measured over a few rounds whose start a capture cannot place exactly. */
  override get doubt(): number {
    return (
      this.path.aggregation / 2 +
      (this.start.fromStart ? 0 : JOINED_DOUBT * this.pipe || 0) +
      (this.start.pushesBursts ? 0 : BURST_ROOM)
    );
  }

  /** Without SACK, the ACK that ends a recovery reports a whole window at once, and the sender takes that for a rate. */
  override get excess(): number {
    return this.start.terms.sack || this.priorWindow === 0 ? this.path.aggregation : 3 * this.pipe + this.priorWindow;
  }

  private get initialWindow(): number {
    return this.start.firstFlightFull ? this.start.firstFlight : 10;
  }

  override copy(from: this): void {
    this.path.copy(from.path);
    this.start = from.start;
    this.mode = from.mode;
    this.phase = from.phase;
    this.priorWindow = from.priorWindow;
    this.conserving = from.conserving;
    this.probeRttEnd = from.probeRttEnd;
    this.waited = from.waited;
    this.cycle = from.cycle;
    this.cycleStart = from.cycleStart;
    this.restarted = from.restarted;
  }

  grow(): void {}

  cut(): void {}

  /** A flight above the target shows that the sender measured more bunching of ACKs than we did. */
  override onMove(window: Window, cwnd: number): void {
    if (this.phase === OPEN && this.mode === "probe_bw") this.path.raiseAggregation(cwnd - window.cwnd);
    if (!this.start.terms.sack && this.path.full) this.path.raiseBandwidth(cwnd / CWND_GAIN / this.path.minRtt);
  }

  override onAck(window: Window, moment: Moment, phase: Phase): void {
    const { path } = this;
    const acked = moment.ack.delivered;
    path.onAck(moment, window.cwnd);
    if (path.roundStart) this.conserving = false;
    this.changeMode(window, moment);
    if (acked === 0 || moment.ack.afterHole) return;

    this.restarted = false;
    let cwnd = Math.max(window.cwnd - moment.newlyLost, 1);
    if (this.phase !== OPEN && phase === OPEN) {
      cwnd = Math.max(cwnd, this.priorWindow);
      this.conserving = false;
    }
    this.phase = phase;
    if (this.conserving) {
      cwnd = Math.max(cwnd, moment.flight + acked);
    } else {
      const target = this.target(cwnd, this.mode === "probe_bw" ? CWND_GAIN : STARTUP_GAIN, path.aggregation);
      if (path.full) cwnd = path.fresh && phase === OPEN ? target : Math.min(cwnd + acked, target);
      else if (cwnd < target || moment.delivered < this.initialWindow) cwnd += acked;
      cwnd = Math.max(cwnd, MIN_WINDOW);
    }
    window.cwnd = this.mode === "probe_rtt" ? Math.min(cwnd, MIN_WINDOW) : cwnd;
  }

  override onSend(window: Window, moment: Moment, phase: Phase, signals: number): void {
    const { path } = this;
    if (signals & TIMEOUT) {
      this.saveWindow(window);
      path.onTimeout();
      window.cwnd = 1;
      this.conserving = false;
      this.phase = LOSS_RECOVERY;
    } else if (phase === FAST_RECOVERY && this.phase !== FAST_RECOVERY) {
      this.saveWindow(window);
      path.restartRound(moment);
      window.cwnd = moment.flight - 1 + Math.max(moment.ack.delivered, 1);
      this.conserving = true;
      this.phase = FAST_RECOVERY;
    } else if (moment.afterDry && moment.outstanding === 1) {
      path.restartAfterIdle(moment);
      this.restarted = true;
    } else if (moment.afterDry || (moment.hold === BY_BUFFER && !path.full)) {
      path.markAppLimited(moment, moment.flight - 1);
    }
  }

  private saveWindow({ cwnd }: Window): void {
    const undisturbed = this.phase === OPEN && this.mode !== "probe_rtt";
    this.priorWindow = undisturbed ? cwnd : Math.max(this.priorWindow, cwnd);
  }

  /** The window for a gain: that many BDPs, room for bunched ACKs and for three bursts, rounded up to even. */
  private target(cwnd: number, gain: number, aggregation: number): number {
    const { bandwidth, minRtt } = this.path;
    if (!Number.isFinite(minRtt) || bandwidth === 0) return Math.max(cwnd, this.initialWindow);
    const { mss } = this.start.terms;
    const rate = this.mode === "startup" ? this.topRate : bandwidth;
    const burst = Math.min(Math.floor(rate / 1024), Math.floor(65535 / mss));
    const least = rate * mss < SLOW_RATE && this.path.full ? 1 : 2;
    return (Math.ceil(gain * this.pipe) + Math.floor(aggregation) + 3 * Math.max(burst, least) + 1) & ~1;
  }

  /** A phase lasts a round trip. Probing goes on until the flight has grown or lost a segment, and draining ends once it is down. */
  private turnCycle({ cwnd }: Window, { time, flight, newlyLost }: Moment): void {
    const due = time - this.cycleStart > this.path.minRtt;
    if (this.cycle === 0 && !(due && (newlyLost > 0 || flight >= this.target(cwnd, PROBE_GAIN, 0)))) return;
    if (!due && !(this.cycle === 1 && flight <= this.target(cwnd, 1, 0))) return;
    this.cycle = (this.cycle + 1) % PHASES;
    this.cycleStart = time;
  }

  private changeMode(window: Window, moment: Moment): void {
    const { path } = this;
    const { flight, time } = moment;
    // STARTUP lasts a few rounds, so it has most likely ended in a hole of the capture that held several windows.
    if (moment.ack.afterHole && moment.ack.delivered > HIDDEN_WINDOWS * window.cwnd) path.full = true;
    if (this.mode === "startup" && path.full) {
      this.mode = "drain";
      this.waited = 0;
      window.ssthresh = this.target(window.cwnd, 1, 0);
    }
    if (this.mode === "probe_bw") this.turnCycle(window, moment);
    else this.cycleStart = time;
    if (path.roundStart) this.waited++;
    // The sender leaves out what it has yet to pace, so its flight may get down to the target when ours does not.
    if (this.mode === "drain" && (flight <= DRAINED * this.target(window.cwnd, 1, 0) || this.waited > DRAIN_ROUNDS)) {
      this.mode = "probe_bw";
    }
    if (path.minRttExpired && !this.restarted && this.mode !== "probe_rtt") {
      this.saveWindow(window);
      this.mode = "probe_rtt";
      this.probeRttEnd = Number.NaN;
      this.waited = 0;
    }
    if (this.mode !== "probe_rtt") return;
    path.markAppLimited(moment, flight);
    if (Number.isNaN(this.probeRttEnd) && flight <= MIN_WINDOW) this.probeRttEnd = time + PROBE_RTT_SECONDS;
    // A flight that does not shrink shows that the sender's least round trip was younger than ours.
    const ignored = Number.isNaN(this.probeRttEnd) && this.waited > 1;
    if (time > this.probeRttEnd || ignored) {
      path.renewMinRtt(time);
      window.cwnd = Math.max(window.cwnd, this.priorWindow);
      this.mode = path.full ? "probe_bw" : "startup";
    }
  }
}

/** Other stacks have it too, but it replaces most of their habits, so one machine stands for all. */
export const BBR: ControlKind = {
  name: "bbr",
  recovery: "whole",
  paces: true,
  flavor: (): Flavor => "bbr",
  share: ({ name }: Stack): number => (name === "linux" ? 0.2 : 0),
  create: (start: Start): Control => new Bbr(start),
};
