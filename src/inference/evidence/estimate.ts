import type { Cause, CwndBasis, EventName, Flavor, Limit, RttBasis, State } from "../../annotation/annotation.js";
import type { Path } from "../../flow/path.js";
import type { Send } from "../../flow/records.js";
import { REAL_ZERO } from "../../shapes.js";
import { CONGESTION, FAST_RECOVERY, OPEN, TIMEOUT } from "../machine/recovery.js";
import type { Range, Step } from "../view/step.js";
import type { Verdict } from "./contest.js";
import { Grounding } from "./grounding.js";
import type { Priors } from "./priors.js";

/** A flight within this share of cwnd, or one segment, fills it. */
const FULL = 1 / 12;
/** In a smaller flight, BBR's gain cycle is too slight to break a plateau. */
const LEAST_CYCLING_PEAK = 8;

/** What is concluded about a sender at one step, from the packets and the living hypotheses. One instance is reused. */
export class Estimate {
  state: State | undefined = undefined;
  /** Segments. `ssthresh` is infinite where unknown, and `rtt` is NaN. The range is NaN unless cwnd is modelled. */
  cwnd: number = Number.NaN;
  low: number = Number.NaN;
  high: number = Number.NaN;
  ssthresh: number = Number.POSITIVE_INFINITY;
  basis: CwndBasis = "lower_bound";
  inFlight: number = REAL_ZERO;
  limit: Limit = "network";
  rtt: number = Number.NaN;
  rttBasis: RttBasis | undefined = undefined;
  cause: Cause | undefined = undefined;
  event: EventName | undefined = undefined;
  /** Whether the step's ACK released its send. */
  triggered: boolean = false;
  /** Whether the flight has reached the window. */
  full: boolean = false;
  /** Whether the best hypothesis sends by a clock. */
  paces: boolean = false;
  lost: number = 0;
  flavor: Flavor = "unknown";

  private readonly viewKnown: boolean;
  /** How slowly the capture's clock ticks: see `Path`. */
  private readonly coarse: boolean;
  private readonly blurred: boolean;
  /** A machine may start from a guess at ssthresh, which is not shown until the sender bears it out or cuts it. */
  private guessedThreshold: number;
  /** Whether the machines have had a known window to start from. */
  private grounded: boolean;
  private readonly grounding: Grounding = new Grounding();
  /** Of the last burst: the flight after it, and the range that its pairing allows if that rests on a model. */
  private burstFlight: number = REAL_ZERO;
  private assumed: boolean = false;
  private paired: Range | undefined = undefined;

  /** `viewKnown` is false if the pairing only bounds what the sender had seen. */
  constructor(priors: Priors, viewKnown: boolean, path: Path) {
    this.coarse = path.coarse;
    this.blurred = path.blurred;
    this.viewKnown = viewKnown;
    this.guessedThreshold = priors.unscaledWindow;
    this.grounded = priors.fromStart;
  }

  /** Moves on to the `i`th step of the block that `verdict` judged. */
  update(step: Step, i: number, verdict: Verdict): void {
    const { track, machine } = verdict.best;
    const cwnd = track.cwnd(i);
    const ssthresh = track.ssthresh(i);
    const state = track.state(i);
    this.paces = machine.kind.paces;
    this.event = step.event;
    this.cause = step.cause;
    this.inFlight = track.used(i);
    if (this.state === "slow_start" && state === "congestion_avoidance") this.event ??= "slow_start_exit";
    if (step.send) this.onSend(step, step.send, cwnd, machine.kind.recovery === "none");
    if (step.signals & (CONGESTION | TIMEOUT)) this.guessedThreshold = Number.NaN;

    this.state = state;
    this.cwnd = cwnd;
    this.ssthresh = ssthresh > 0 && ssthresh !== this.guessedThreshold ? ssthresh : Number.POSITIVE_INFINITY;
    if (this.viewKnown && !step.obscured && !this.blurred) this.flavor = verdict.flavor;
    if (this.viewKnown && step.rtt > 0) {
      this.rtt = step.rtt;
      this.rttBasis = this.assumed || this.coarse ? "modelled" : "observed";
    } else if (step.send && this.rttBasis) {
      this.rttBasis = "modelled";
    }
    if (step.obscured) this.withhold(step);
    else this.qualify(step, i, verdict);
  }

  /** Leaves out what rests on frames that the capture missed. The window must show itself again afterwards. */
  private withhold(step: Step): void {
    this.state = undefined;
    this.cwnd = this.low = this.high = this.inFlight = Number.NaN;
    this.ssthresh = Number.POSITIVE_INFINITY;
    this.basis = "lower_bound";
    this.burstFlight = 0;
    this.grounded = this.triggered = this.full = false;
    this.event = step.event;
    if (step.send && !(step.rtt > 0)) {
      this.rtt = Number.NaN;
      this.rttBasis = undefined;
    }
  }

  private onSend(step: Step, send: Send, cwnd: number, goesBack: boolean): void {
    // The DSACK that would have cleared a resend may be among the frames that the capture missed.
    if (step.cause && !send.needless && (!step.obscured || step.ack.sacked > 0)) this.lost++;
    // Tahoe goes back to the hole and slow-starts from there.
    if (step.cause && !step.event && step.phase === FAST_RECOVERY && goesBack) this.cause = "after_timeout";
    const { burstEnd } = step;
    if (burstEnd) {
      if (step.outstanding === 1 && !step.cause && cwnd < this.cwnd && this.basis !== "lower_bound")
        this.event ??= "idle_restart";
      this.burstFlight = this.inFlight + (step.blind ? 0 : Math.max(burstEnd.flight - step.flight, 0));
    }
    this.assumed = step.assumed;
    this.paired = step.range;
    // A paced segment that happens to follow an ACK was not released by it, unless it was waiting for the window.
    this.triggered = step.triggered && this.viewKnown && (!this.paces || cwnd - this.burstFlight < 2);
  }

  /** Says what held the sender back, and how far the window can be believed. */
  private qualify(step: Step, i: number, { best, rivals }: Verdict): void {
    const { round } = step;
    const { cwnd, paces } = this;
    const lately = step.blind ? this.inFlight : step.phase === OPEN ? Math.min(round.previousPeak, round.peak) : 0;
    const shown = Math.max(this.burstFlight, lately);
    const margin = Math.max(1, FULL * cwnd);
    const full = cwnd - shown <= margin;
    this.full = full;
    if (round.receiverLimited && step.receiveWindow < cwnd + 1) this.limit = "receiver";
    else
      this.limit =
        round.dry || (round.plateau && !full && (!paces || round.peak >= LEAST_CYCLING_PEAK)) ? "sender" : "network";

    this.grounded ||= this.grounding.shows(step, paces);
    this.low = this.high = Number.NaN;
    if (step.blind || !this.viewKnown || !this.grounded || (this.blurred && (paces || !full))) {
      this.basis = "lower_bound";
      this.cwnd = Math.max(shown, 1);
      this.ssthresh = Number.POSITIVE_INFINITY;
      if (step.phase === OPEN) this.state = undefined;
      return;
    }
    let low = best.track.low(i);
    let high = best.track.high(i);
    for (let k = 0; k < rivals.length; k++) {
      const { track } = rivals[k];
      low = Math.min(low, track.low(i));
      high = Math.max(high, track.high(i));
    }
    if (full && round.filled && !this.assumed && !paces && high - cwnd <= 2 * margin) {
      this.basis = "observed";
      return;
    }
    this.basis = "modelled";
    // The window is never below a flight that the packets show.
    if (this.assumed) low = Math.min(low, this.paired?.low ?? low);
    else if (step.phase === OPEN) low = Math.max(low, Math.min(cwnd, this.burstFlight));
    this.low = Math.max(1, Math.min(low, cwnd));
    this.high = Math.max(high, this.paired?.high ?? 0);
  }
}
