import { type Ack, NONE } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Estimate } from "../../evidence/estimate.js";
import { LOSS_RECOVERY, OPEN } from "../../machine/recovery.js";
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
/** BBR's least window, in segments. With fewer ACKs in a round trip it is measuring nothing. */
const LEAST_CRUISE = 4;

/** Says what sets the pace while data is in flight, a round at a time, as T-RAT does (Zhang et al., 2002). */
export class Pace {
  private readonly trace: Trace;
  private readonly survey: Survey;
  /** False if the capture does not show which ACKs the sender had seen. */
  private readonly viewKnown: boolean;
  private lap: Lap | undefined = undefined;
  private queueStands: boolean = false;
  /** In this lap the sender sent all that it had. */
  private dry: boolean = false;
  /** Its flight fell well short of cwnd. */
  private spare: boolean = false;
  /** What held the lap before, if this one carries on from it. */
  private before: Ground | undefined = undefined;
  private latest: Ground | undefined = undefined;
  private lastPeak: number = 0;
  /** The window has been cut, and is not in a slow start that a pause began. */
  private wasCut: boolean = false;
  private everCut: boolean = false;

  constructor(trace: Trace, survey: Survey, viewKnown: boolean) {
    this.trace = trace;
    this.survey = survey;
    this.viewKnown = viewKnown;
  }

  judge(lap: Lap, step: Step, estimate: Estimate): Ground {
    if (!this.trace.peer.acknowledges || this.trace.sparse) return "unseen";
    if (lap !== this.lap) this.enter(lap, step, estimate);
    if (this.viewKnown) this.latest = this.ground(lap, step, estimate);
    else this.latest = lap.trickles ? "little" : "unplaced";
    return this.latest;
  }

  private enter(lap: Lap, { round }: Step, { state, cwnd, paces, limit }: Estimate): void {
    // The last flight of a write is held by what held the one before.
    this.before = lap.prompt && !this.dry ? this.latest : undefined;
    this.lastPeak = this.lap?.peak ?? 0;
    this.lap = lap;
    this.queueStands = this.survey.bottleneck.follow(lap, lap.pinned || limit === "receiver");
    this.everCut ||= lap.cut;
    if (lap.cut || state !== "slow_start") this.wasCut = this.everCut;
    else if (!lap.prompt) this.wasCut = false;
    this.spare = cwnd >= GROWTH * round.peak + 1;
    // A sender that goes on at the next ACK with a larger flight had more to send, however the round ended.
    const { next } = lap;
    const grows = next !== undefined && next.peak >= GROWTH * lap.peak && lap.sends > 1 && (paces || !this.spare);
    this.dry = lap.trickles || next?.prompt === false || (round.dry && !grows);
  }

  private ground(lap: Lap, step: Step, estimate: Estimate): Ground {
    const { bottleneck, policer } = this.survey;
    const { widestWindow } = lap;
    const { dry } = this;
    const byReceiver = estimate.limit === "receiver";
    // A flight that still reaches the whole window would not grow if the reader were quicker.
    if (byReceiver && lap.leastWindow < CLOSING * widestWindow && lap.peak < NEARLY_ALL * widestWindow)
      return "slow_reader";
    const policed = this.wasCut && !byReceiver && step.time >= (policer?.since ?? Number.NaN);
    const byNetwork = !byReceiver && !lap.pinned && !dry;
    if (this.queueStands && ((byNetwork && !policed) || bottleneck.isDeep(lap))) return "queue";
    if (policed && !dry) return "policer";
    // The first flight of a write is delivered in the lap after it.
    const delivery = lap.prompt || dry ? lap : lap.next;
    if (delivery?.prompt && delivery.rate >= NEARLY_ALL * bottleneck.rate) return "brim";
    if (byReceiver) return "window";
    if (step.blind && !lap.trickles) return "unclear";
    const held = this.heldBySender(lap, step, estimate);
    if (held) return held;
    if (dry && step.phase === OPEN) return this.before ?? "little";
    return this.heldByControl(lap, step, estimate);
  }

  /** A flight or a rate that stands still with neither window in its way. A buffer lets bursts through, and a cap does not. */
  private heldBySender(lap: Lap, { ack, round }: Step, { paces, state }: Estimate): Ground | undefined {
    // Additive increase may be slow enough to pass for standing still, and CUBIC's window does stand (RFC 9438 §4.2).
    // Slow start never does.
    const shouldGrow = !this.wasCut && (round.plateau || lap.lasting || state === "slow_start");
    if (!this.spare && !paces && !shouldGrow) return undefined;
    if (lap.pinned && this.keepsToUnscaled(ack)) return "unscaled";
    if (lap.trickles) return undefined;
    const even = lap.longestGap < EVEN * lap.seconds;
    if (even && lap.steady && !this.wasCut) return "rate_cap";
    if (!(lap.pinned || (round.plateau && !this.dry && round.peak >= LEAST_CRUISE))) return undefined;
    // Room in a buffer comes with an ACK.
    if (paces ? even : 2 * round.untriggered > round.sends + 1) return undefined;
    return ack.window === NONE ? "pinned" : "send_buffer";
  }

  private heldByControl(lap: Lap, { phase }: Step, { paces, state }: Estimate): Ground {
    const struggles = this.wasCut && (phase === LOSS_RECOVERY || lap.acks < LEAST_CRUISE);
    if (paces && state !== "slow_start" && !struggles) return "probed";
    if (this.wasCut) return "loss";
    if (state === "slow_start" || lap.peak >= GROWTH * this.lastPeak) return "doubling";
    return this.trace.fromStart ? "creeping" : "unclear";
  }

  /** A box on the path that rewrites or drops the window scale option leaves the sender reading the bare field. */
  private keepsToUnscaled({ window, windowField }: Ack): boolean {
    const { highestPeak } = this.survey;
    const room = windowField - highestPeak;
    return window > windowField && room >= 0 && room < Math.min(this.trace.size.bytes, highestPeak / 2);
  }
}
