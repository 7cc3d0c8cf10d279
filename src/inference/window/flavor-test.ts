import type { Trace } from "../../flow/trace.js";
import type { Fingerprint } from "../fingerprint.js";
import type { SenderView } from "../view/sender-view.js";
import type { Step } from "../view/step.js";
import { BbrModel } from "./bbr.js";
import { ClassicModel } from "./classic.js";
import { CUBIC } from "./cubic.js";
import type { Model } from "./model.js";
import { ModernModel } from "./modern.js";
import { COUNTING_RENO } from "./reno.js";
import { Replica, Track } from "./replica.js";
import { judge, type Verdict } from "./verdict.js";

/** The handicap, in segments of correction, of a model from another era than the sender's SYN, or than our guess. */
const WRONG_ERA = 4;
const WRONG_GUESS = 1;
/** A replica that is this far behind the winner, and this many times worse, is no longer run. */
const HOPELESS_LEAD = 24;
const HOPELESS_FACTOR = 2;
/** The replicas are compared after every so many steps. */
const HEAT = 256;

/** Blocks are judged one at a time, so all senders share one track for each kind of model. */
const tracks: Track[] = [];

/** Jaiswal's flavour test (§III), widened: all models run side by side, and the one least corrected wins. */
export class FlavorTest {
  readonly replicas: readonly Replica[];
  private readonly bbr: Replica;
  private running: readonly Replica[];
  private readonly trace: Trace;
  private readonly stack: Fingerprint;
  private readonly view: SenderView;

  constructor(trace: Trace, stack: Fingerprint, view: SenderView, startTime: number) {
    this.trace = trace;
    this.stack = stack;
    this.view = view;
    const mss = trace.size.bytes;
    // Linux calls its own "reno". Without the SYN to show that it is such a stack, its recovery names it.
    const renoName = trace.own.syn ? "reno" : trace.usesSack ? "sack" : "newreno";
    const wrongEra = trace.own.syn ? WRONG_ERA : WRONG_GUESS;
    // Among equals the first wins, so the likelier comes first.
    const models: Model[] = [
      new ModernModel("cubic", "cubic", CUBIC, stack, view.rtt),
      new ModernModel("counting_reno", renoName, COUNTING_RENO, stack, view.rtt),
      new ClassicModel("sack", stack, mss),
      new ClassicModel("newreno", stack, mss),
      new ClassicModel("reno", stack, mss),
      new ClassicModel("tahoe", stack, mss),
      new BbrModel(stack, mss, trace.handshakeRoundTrip, startTime),
    ];
    this.replicas = models.map((model: Model, i: number): Replica => {
      tracks[i] ??= new Track();
      return new Replica(model, tracks[i], stack, model.modern === stack.modern ? 0 : wrongEra);
    });
    this.bbr = this.replicas[this.replicas.length - 1];
    this.running = this.replicas;
  }

  /** Runs the models over the first `count` steps. If those are the `whole` flow, none is retired before the end. */
  run(steps: readonly Step[], count: number, whole: boolean): Verdict {
    for (const { track } of this.running) track.reserve(count);
    for (let from = 0; from < count; from += HEAT) {
      if (from > 0 && !whole) this.retireStrangers();
      for (const replica of this.running) replica.run(steps, from, Math.min(count, from + HEAT));
    }
    const ranked = this.rank();
    const { bbr } = this;
    const verdict = judge(ranked, this.stack.modern && !bbr.retired ? bbr : undefined, this.view);
    if (verdict.flavor !== "unknown") this.retireLosers(verdict.replica, ranked[0]);
    return verdict;
  }

  /** Most of the work of a long flow would go into models that have lost. A retired one keeps its distance. */
  private retireLosers(winner: Replica, bestLossBased: Replica): void {
    for (const replica of this.running) {
      if (replica === winner || replica === bestLossBased) continue;
      const { model } = replica;
      // BBR is not scored by corrections, but it is out once another model has been named over many rounds.
      if (model.fillsWindow ? isHopeless(replica, winner) : this.view.rounds.census.filled >= HOPELESS_LEAD)
        replica.retire(bestLossBased);
    }
    this.running = this.running.filter((replica: Replica): boolean => !replica.retired);
  }

  /** Models of the wrong era need not wait for a verdict. Pacing makes BBR the one to beat. */
  private retireStrangers(): void {
    if (this.running.every(({ handicap }: Replica): boolean => handicap === 0)) return;
    const [best] = this.rank();
    const { bbr } = this;
    const leader = this.view.pacing.evident && bbr.misfit < best.misfit ? bbr : best;
    for (const replica of this.running) {
      if (replica.handicap > 0 && replica !== best && isHopeless(replica, leader)) replica.retire(best);
    }
    this.running = this.running.filter((replica: Replica): boolean => !replica.retired);
  }

  /** The loss-based replicas that the sender can be, the best first. */
  private rank(): Replica[] {
    return this.replicas
      .filter(({ model }: Replica): boolean => this.isPossible(model))
      .sort((a: Replica, b: Replica): number => Number(a.retired) - Number(b.retired) || a.misfit - b.misfit);
  }

  private isPossible({ name, fillsWindow }: Model): boolean {
    if (name === "sack") return this.trace.usesSack;
    return name === "reno" || name === "newreno" ? !this.trace.usesSack : fillsWindow;
  }
}

function isHopeless(replica: Replica, leader: Replica): boolean {
  return replica.misfit >= Math.max(leader.misfit + HOPELESS_LEAD, HOPELESS_FACTOR * leader.misfit);
}
