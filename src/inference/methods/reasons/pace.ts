import { type Ack, NONE } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Estimate } from "../../evidence/estimate.js";
import { OPEN } from "../../machine/recovery.js";
import type { Step } from "../../view/step.js";
import { NEARLY_ALL } from "./bottleneck.js";
import type { Lap } from "./lap.js";
import type { Ground } from "./ledger.js";
import type { Survey } from "./survey.js";

/** A receive window below this share of its widest is taken up by unread data. */
const CLOSING = 0.5;
/** Deliveries are evenly spread if no gap between them is longer than this share of the lap. */
const EVEN = 1 / 3;
/** Slow start multiplies the flight by 1.5 in a round trip even if every second ACK is withheld (RFC 3465 §1). */
const GROWTH = 1.25;

/** Says what sets the pace while data is in flight, a round at a time, as T-RAT does (Zhang et al., 2002, §4). */
export class Pace {
  private readonly trace: Trace;
  private readonly survey: Survey;
  private lap: Lap | undefined = undefined;
  private queueStands: boolean = false;
  /** What held the lap before, if this one carries on from it. */
  private before: Ground | undefined = undefined;
  private latest: Ground | undefined = undefined;
  private lastPeak: number = 0;
  /** The window has been cut, and has not started afresh since. */
  private wasCut: boolean = false;

  constructor(trace: Trace, survey: Survey) {
    this.trace = trace;
    this.survey = survey;
  }

  judge(lap: Lap, step: Step, estimate: Estimate): Ground {
    if (lap !== this.lap) this.enter(lap, estimate);
    this.latest = this.ground(lap, step, estimate);
    return this.latest;
  }

  private enter(lap: Lap, { state }: Estimate): void {
    // The last flight of a write ends one lap after the write does, and no later.
    this.before = lap.prompt && this.lap && !this.ranDry(this.lap) ? this.latest : undefined;
    this.lastPeak = this.lap?.peak ?? 0;
    this.lap = lap;
    this.queueStands = this.survey.bottleneck.follow(lap);
    if (lap.cut) this.wasCut = true;
    else if (!lap.prompt && state === "slow_start") this.wasCut = false;
  }

  private ground(lap: Lap, step: Step, estimate: Estimate): Ground {
    const { bottleneck, policer, widestWindow } = this.survey;
    const byReceiver = estimate.limit === "receiver";
    if (byReceiver && lap.leastWindow < CLOSING * widestWindow) return "slow_reader";
    const dry = this.ranDry(lap);
    const policed = this.wasCut && !byReceiver && step.time >= (policer?.since ?? Number.NaN);
    const byNetwork = !byReceiver && !lap.pinned && !dry;
    if (this.queueStands && ((byNetwork && !policed) || bottleneck.isDeep(lap))) return "queue";
    if (policed && !dry) return "policer";
    // The first flight of a write is delivered in the lap after it.
    const delivery = lap.prompt || dry ? lap : lap.next;
    if (delivery?.prompt && delivery.rate >= NEARLY_ALL * bottleneck.rate) return "brim";
    if (byReceiver) return "window";
    if (step.blind) return "unclear";
    const held = this.heldBySender(lap, step, estimate);
    if (held) return held;
    if (dry && step.phase === OPEN) return this.before ?? "little";
    if (estimate.paces && estimate.state !== "slow_start") return "brim";
    if (this.wasCut) return "loss";
    if (estimate.state === "slow_start" || lap.peak >= GROWTH * this.lastPeak) return "doubling";
    return this.trace.fromStart ? "creeping" : "unclear";
  }

  /** Whether the sender had sent all that it had. One that goes on at the next ACK with a larger flight had not. */
  private ranDry(lap: Lap): boolean {
    const { next } = lap;
    if (2 * lap.shorts > lap.sends || (next && !next.prompt)) return true;
    return lap.round?.dry === true && !(next && next.peak >= GROWTH * lap.peak && lap.sends > 1);
  }

  /** A flight or a rate that stands still with neither window in its way. A buffer lets bursts through, and a cap does not. */
  private heldBySender(lap: Lap, { ack, round }: Step, { cwnd, paces }: Estimate): Ground | undefined {
    if (lap.pinned && this.keepsToUnscaled(lap, ack)) return "unscaled";
    if (2 * lap.shorts > lap.sends) return undefined;
    const even = lap.longestGap < EVEN * lap.seconds;
    if (even && lap.steady && !this.wasCut) return "rate_cap";
    if (!(lap.pinned || round.plateau) || (even && paces)) return undefined;
    // After a cut, CUBIC's window itself may stand still for many round trips (RFC 9438 §4.2).
    if (this.wasCut && cwnd < GROWTH * round.peak + 2) return undefined;
    return ack.window === NONE ? "pinned" : "send_buffer";
  }

  /** A box on the path that rewrites or drops the window scale option leaves the sender reading the bare field. */
  private keepsToUnscaled({ peak }: Lap, { window, windowField }: Ack): boolean {
    const room = windowField - peak;
    return window > windowField && room >= 0 && room < Math.min(this.trace.size.bytes, peak / 2);
  }
}
