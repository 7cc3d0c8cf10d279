import type { Flavor } from "../../annotation/annotation.js";
import type { Step } from "../view/step.js";
import { ClockedHypothesis } from "./clocked.js";
import type { Conditions, Hypothesis } from "./hypothesis.js";
import { ALIVE, shares } from "./likelihood.js";
import { PacedHypothesis } from "./paced.js";
import type { Candidate, Priors } from "./priors.js";
import { Track } from "./track.js";

/** A control is named when its hypotheses hold this share of the probability. */
const NAMED = 0.97;
/** In a capture that starts late, a curve is unknown until one cut, and has been tested only by the next. */
const JOINED_CUTS = 2;
/** Whatever no window explains looks paced, so a host whose first packets speak this much against BBR is not named so. */
const UNLIKELY_HOST = 5;
/** One that is this many nats behind the best is no longer run. */
const HOPELESS = 25;
/** They are compared after every so many steps. */
const HEAT = 128;

/** Blocks are judged one at a time, so all senders share the tracks. */
const tracks: Track[] = [];

/** What the pairing's own search has found. */
export interface Testimony {
  /** Against a candidate, in nats. */
  costOf(candidate: Candidate): number;
  /** False if no control fitted well, or nothing but the rules chose among them. */
  readonly conclusive: boolean;
}

/** The hypothesis that best explains a sender, those that still may, and the name that they allow. */
export interface Verdict {
  readonly best: Hypothesis;
  readonly rivals: readonly Hypothesis[];
  readonly flavor: Flavor;
}

/** Runs every hypothesis about a sender over its steps, and weighs them. */
export class Contest {
  readonly hypotheses: readonly Hypothesis[];
  private running: readonly Hypothesis[];
  private readonly priors: Priors;
  private readonly testimony: Testimony | undefined;

  constructor(priors: Priors, testimony: Testimony | undefined) {
    this.priors = priors;
    this.testimony = testimony;
    this.hypotheses = priors.candidates.map((candidate: Candidate, i: number): Hypothesis => {
      tracks[i] ??= new Track();
      return new (candidate.kind.paces ? PacedHypothesis : ClockedHypothesis)(candidate, priors, tracks[i]);
    });
    this.running = this.hypotheses;
  }

  /** Runs the first `count` steps. */
  run(steps: readonly Step[], count: number, conditions: Conditions): Verdict {
    for (const { track } of this.running) track.reserve(count);
    for (let from = 0; from < count; from += HEAT) {
      if (from > 0) this.retire();
      for (const hypothesis of this.running) hypothesis.run(steps, from, Math.min(count, from + HEAT), conditions);
    }
    return this.judge();
  }

  private costs(): number[] {
    return this.running.map(
      ({ candidate, cost }: Hypothesis): number => candidate.cost + cost + (this.testimony?.costOf(candidate) ?? 0),
    );
  }

  private retire(): void {
    const costs = this.costs();
    const limit = Math.min(...costs.filter(Number.isFinite)) + HOPELESS;
    if (costs.some((cost: number): boolean => cost > limit)) {
      this.running = this.running.filter((_: Hypothesis, i: number): boolean => costs[i] <= limit);
    }
  }

  private judge(): Verdict {
    const { running } = this;
    const weights = shares(this.costs());
    const best = running[weights.indexOf(Math.max(...weights))];
    const nameOf = ({ candidate }: Hypothesis): Flavor => candidate.kind.flavor(best.candidate.stack, this.priors);
    const flavor = nameOf(best);
    const share = running.reduce(
      (sum: number, each: Hypothesis, i: number) => sum + (nameOf(each) === flavor ? weights[i] : 0),
      0,
    );
    const rivals = running.filter((each: Hypothesis, i: number): boolean => each !== best && weights[i] >= ALIVE);
    return {
      best,
      rivals,
      flavor: share >= NAMED && this.mayName(best) ? flavor : "unknown",
    };
  }

  /** Being the likeliest is not enough, since the true control may be one that none of them resembles. */
  private mayName({ candidate, cuts, cutsMissed }: Hypothesis): boolean {
    if (this.priors.brief || this.testimony?.conclusive === false) return false;
    if (candidate.kind.paces) return candidate.cost < this.priors.candidates[0].cost + UNLIKELY_HOST;
    return cutsMissed <= 0 && (this.priors.fromStart || cuts >= JOINED_CUTS);
  }
}
