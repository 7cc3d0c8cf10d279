import type { PairingMethod } from "../../../annotation/summary.js";
import type { Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Candidate, Priors } from "../../evidence/priors.js";
import { OPEN } from "../../machine/recovery.js";
import { LINUX } from "../../machine/stacks.js";
import type { Pairing, PairingSink } from "../../pairing/pairing.js";
import { ClockedPaths } from "./clocked.js";
import { Lane } from "./lane.js";
import { PacedPaths } from "./paced.js";
import { Stage } from "./stage.js";
import { Traceback } from "./traceback.js";

/** The search runs at most twice this many sends ahead of what it has decided. */
const TRACEBACK = 4096;
/** Survivors kept in a lane: while timing keeps its best right, where only a later loss can tell, and when it trails. */
const NARROW = 4;
const WIDE = 8;
const TRAILING_WIDTH = 3;
/** In nats: how far behind a lane is when it trails, and when it is given up. */
const TRAILING = 6;
const HOPELESS = 20;
/** Whether the sender paces is slower to show, so the best lane of each sort is kept until it is this far behind. */
const SETTLED = 100;
/** The evidence between the two sorts is weaker than its sum says: a lead of 40 is wrong about once in fifty. */
const PACING_WEIGHT = 0.1;
/** Lanes are compared after every so many sends. */
const HEAT = 64;
/** A control gets a lane on a second stack only if that is less than this far behind its first. */
const SECOND_STACK = 3;
/** A send that costs every path `POOR` starts the search again beside them, at `RESTART`; with no path left, at `MISFIT`. */
const POOR = 3;
const RESTART = 7;
const MISFIT = 16;

/**
 * tcpdep: the most likely pairing of ACKs and data, by the Viterbi algorithm over machines of the sender (§3).
 * The beam, the scan for each send and the traceback are all bounded, so the cost of a send is too.
 */
export class TcpdepPairing implements Pairing {
  readonly method: PairingMethod = "tcpdep";
  readonly resolution: number = 0;
  restarts: number = 0;

  private readonly trace: Trace;
  private readonly stage: Stage;
  private readonly clocked: ClockedPaths;
  private readonly paced: PacedPaths;
  private readonly traceback: Traceback;
  private lanes: Lane[] = [];
  private searched: number = 0;
  /** Until so many pieces are acknowledged, the flight holds some that were sent while the capture was not looking. */
  private hidden: number;

  /** `upstream` is ta with empty queues, or an estimate of it. */
  constructor(trace: Trace, sink: PairingSink, priors: Priors, upstream: number) {
    const initialWindow = Math.max(LINUX.initialWindow, priors.firstFlight);
    this.trace = trace;
    this.hidden = trace.fromStart ? 0 : 1;
    this.stage = new Stage(trace, priors, upstream);
    this.clocked = new ClockedPaths(this.stage, initialWindow);
    this.paced = new PacedPaths(this.stage, initialWindow);
    this.traceback = new Traceback(trace, sink, upstream);
    for (const candidate of priors.candidates) {
      const first = this.lanes.find((lane: Lane): boolean => lane.candidate.kind === candidate.kind);
      if (first && candidate.cost >= Math.min(first.candidate.cost, priors.candidates[0].cost + 1) + SECOND_STACK)
        continue;
      const lane = new Lane(candidate, priors);
      lane.open(trace, upstream, priors.brief);
      this.lanes.push(lane);
    }
  }

  get oldestAck(): number {
    let oldest = this.traceback.ack;
    for (const { beam } of this.lanes) for (const { ack } of beam.paths) oldest = Math.min(oldest, ack);
    return oldest;
  }

  /** Whether the best lane fits the packets well enough, and they said enough, for its control to be named. */
  get conclusive(): boolean {
    return this.traceback.conclusive;
  }

  /** What the search has found against a candidate, beyond its prior. */
  costOf(candidate: Candidate): number {
    let cost = Number.POSITIVE_INFINITY;
    for (const lane of this.lanes) {
      if (lane.candidate === candidate) return lane.evidence - candidate.cost;
      if (lane.candidate.kind === candidate.kind) cost = Math.min(cost, lane.evidence - lane.candidate.cost);
    }
    return cost;
  }

  pair(until: number, lookahead: number): void {
    const { traceback } = this;
    while (traceback.decided < until) {
      const horizon = Math.min(lookahead, traceback.decided + 2 * TRACEBACK);
      for (; this.searched < horizon; this.searched++) this.advance(this.trace.sends.at(this.searched));
      this.compare();
      traceback.decide(this.lanes, horizon < lookahead ? Math.min(until, traceback.decided + TRACEBACK) : until);
    }
  }

  skipTo(ackIndex: number): void {
    this.traceback.ack = ackIndex;
    for (const { beam, history } of this.lanes) {
      for (const path of beam.paths) while (path.ack < ackIndex) this.stage.progress.read(path, history);
    }
  }

  private advance(send: Send): void {
    const { stage, trace, lanes } = this;
    stage.begin(send);
    if (send.afterHole && send.isNew) this.hidden = send.piece + 1;
    // What the capture hides speaks for no hypothesis.
    const hides = this.hidden > 1 && trace.acks.at(lanes[0].best.ack).una < this.hidden;
    const standings = hides ? lanes.map((lane: Lane): number => lane.cost) : undefined;
    let leader: Lane | undefined;
    let before = Number.POSITIVE_INFINITY;
    for (const lane of lanes) {
      if (lane.paces) continue;
      before = Math.min(before, lane.best.cost);
      this.extend(lane, send);
      if (!leader || lane.next.paths[0].cost < leader.next.paths[0].cost) leader = lane;
    }
    const rival = leader?.next.paths[0];
    const spent = rival ? rival.cost - before : 0;
    if (leader?.restarted) this.restarts++;

    for (const lane of lanes) if (lane.paces) this.paced.extend(lane, rival);
    for (const lane of lanes) {
      for (const path of lane.next.paths) stage.confirm(path);
      lane.turn(send, trace);
      if (!lane.paces || !rival) continue;
      lane.debt += this.paced.costBeside(lane.best, rival, spent);
      lane.credit = this.paced.creditBeside(rival);
    }
    standings?.forEach((cost: number, i: number): void => {
      lanes[i].restore(cost);
    });
    if (rival)
      for (const { best, paces } of lanes) if (!paces && best.ack === rival.ack) best.channel.adopt(rival.channel);
    if (send.index % HEAT === 0) this.compare();
    stage.progress.pass(send, trace.acks.at(this.lanes[0].best.ack));
  }

  private extend(lane: Lane, send: Send): void {
    const { clocked, trace } = this;
    const { best, next } = lane;
    const steady = best.channel.informative && best.machine.phase === OPEN && send.isNew;
    next.width = lane.trailing ? TRAILING_WIDTH : steady ? NARROW : WIDE;
    const blind = trace.acks.at(best.ack).una < this.hidden || trace.sparse;
    if (!blind) for (const path of lane.beam.paths) clocked.extend(lane, path);
    const least = next.paths.length > 0 ? next.paths[0].cost : Number.POSITIVE_INFINITY;
    // When no path obeys the rules, the search starts again from the channel alone.
    if (next.paths.length === 0) clocked.jump(lane, best, blind ? 0 : MISFIT);
    else if (least > best.cost + POOR && send.isNew && send.captured) clocked.jump(lane, best, RESTART);
    lane.restarted = !blind && next.paths[0].cost < least;
  }

  private compare(): void {
    const leastOf = (paces: boolean): number =>
      Math.min(
        ...this.lanes.map((lane: Lane): number => (lane.paces === paces ? lane.cost : Number.POSITIVE_INFINITY)),
      );
    const clocked = leastOf(false);
    const least = Math.min(clocked, leastOf(true));
    const lives = ({ cost, paces }: Lane): boolean => cost < least + SETTLED && (paces || cost < clocked + HOPELESS);
    this.lanes = this.lanes.filter(lives);
    for (const lane of this.lanes) {
      const discounted = lane.paces && clocked < least + SETTLED;
      lane.evidence = discounted ? clocked + PACING_WEIGHT * (lane.cost - clocked) : lane.cost;
      lane.trailing = lane.cost > least + TRAILING;
    }
  }
}
