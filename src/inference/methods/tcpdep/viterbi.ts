import type { PairingMethod } from "../../../annotation/summary.js";
import type { Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Candidate, Priors } from "../../evidence/priors.js";
import { OPEN } from "../../machine/recovery.js";
import type { Pairing, PairingSink } from "../../pairing/pairing.js";
import { Lane } from "./lane.js";
import { Traceback } from "./traceback.js";
import { Trellis } from "./trellis.js";

/** The search runs at most twice this many sends ahead of what it has decided. */
const TRACEBACK = 4096;
/** Survivors kept in a lane: few while timing keeps the leader right, and more where only a later loss can tell. */
const NARROW = 4;
const WIDE = 8;
/** In nats. A candidate whose prior is this far behind gets no lane, unless it is the only one with its control. */
const SECOND_STACK = 3;
const TRAILING = 6;
/** A lane that is this far behind in all is given up. */
const HOPELESS = 20;
/** A send that costs every path this much fits none of them. */
const POOR = 3;
const JUMP = 7;
const MISFIT = 16;
const MISFITS_IN_A_ROW = 4;
/** Some hosts switch HyStart off, and jitter on the ACKs' way to the sender can blind it. */
const NO_HYSTART = 1.5;

const K_TW = 3;

/**
 * tcpdep: the most likely pairing of ACKs and data, by the Viterbi algorithm over machines of the sender (§3).
 * The beam, the scan for each send and the traceback are all bounded, so the cost of a send is too.
 */
export class TcpdepPairing implements Pairing {
  readonly method: PairingMethod = "tcpdep";
  readonly resolution: number = 0;
  restarts: number = 0;

  private readonly trace: Trace;
  private readonly trellis: Trellis;
  private readonly traceback: Traceback;
  private lanes: Lane[] = [];
  private searched: number = 0;
  private least: number = 0;
  private misfits: number = 0;

  /** `upstream` is ta with empty queues, or an estimate of it. */
  constructor(trace: Trace, sink: PairingSink, priors: Priors, upstream: number) {
    this.trace = trace;
    this.trellis = new Trellis(trace, priors, upstream);
    this.traceback = new Traceback(trace, sink, upstream);
    for (const candidate of priors.candidates) {
      const first = this.lanes.find((lane: Lane): boolean => lane.candidate.kind === candidate.kind);
      if (!first || candidate.cost < Math.min(first.candidate.cost, priors.candidates[0].cost + 1) + SECOND_STACK) {
        this.lanes.push(this.open(candidate, priors, upstream));
      }
    }
  }

  get oldestAck(): number {
    let oldest = this.traceback.ack;
    for (const { beam } of this.lanes) for (const { ack } of beam.paths) oldest = Math.min(oldest, ack);
    return oldest;
  }

  /** What the search has found against a candidate, beyond its prior. */
  costOf(candidate: Candidate): number {
    let cost = Number.POSITIVE_INFINITY;
    for (const lane of this.lanes) {
      if (lane.candidate === candidate) return lane.cost - candidate.cost;
      if (lane.candidate.kind === candidate.kind) cost = Math.min(cost, lane.cost - lane.candidate.cost);
    }
    return cost;
  }

  pair(until: number, lookahead: number): void {
    const { traceback } = this;
    while (traceback.decided < until) {
      const horizon = Math.min(lookahead, traceback.decided + 2 * TRACEBACK);
      for (; this.searched < horizon; this.searched++) this.advance(this.trace.sends.at(this.searched));
      traceback.decide(this.lanes, horizon < lookahead ? Math.min(until, traceback.decided + TRACEBACK) : until);
    }
  }

  skipTo(ackIndex: number): void {
    this.traceback.ack = ackIndex;
    for (const { beam, history } of this.lanes) {
      for (const path of beam.paths) while (path.ack < ackIndex) this.trellis.progress.read(path, history);
    }
  }

  private open(candidate: Candidate, priors: Priors, upstream: number): Lane {
    const lane = new Lane(candidate, priors);
    const { stack, kind } = candidate;
    lane.beam.width = WIDE;
    for (const hystart of kind.name === "cubic" && stack.hystart !== "none" ? [true, false] : [true]) {
      const path = lane.blank();
      if (!hystart) path.machine.window.stack = { ...stack, hystart: "none" };
      path.cost = hystart ? 0 : NO_HYSTART;
      path.channel.mean = upstream;
      path.channel.base = Number.isNaN(this.trace.upstream) ? upstream / 4 : upstream;
      path.channel.spread = upstream / 100;
      path.sentAt = this.trace.acks.at(0).time;
      path.triggered = false;
      lane.beam.add(path);
    }
    return lane;
  }

  private advance(send: Send): void {
    const { trellis, trace } = this;
    trellis.begin(send);
    let leader: Lane | undefined;
    let before = Number.POSITIVE_INFINITY;
    for (const lane of this.lanes) {
      const { best, next } = lane;
      if (lane.candidate.kind.paces) continue;
      before = Math.min(before, best.cost);
      next.width = best.channel.informative && best.machine.phase === OPEN && send.isNew ? NARROW : WIDE;
      if (lane.cost > this.least + TRAILING) next.width = K_TW;
      const blind = !trace.fromStart && trace.acks.at(best.ack).una === 0;
      if (!blind) for (const path of lane.beam.paths) trellis.extend(lane, path);
      if (blind || next.paths.length === 0 || this.misfits >= MISFITS_IN_A_ROW) {
        // When no path obeys the rules, the search starts again from the channel alone.
        next.clear();
        trellis.jump(lane, best, best.channel.mean, blind ? 0 : MISFIT);
      } else if (next.paths[0].cost > best.cost + POOR && send.isNew && send.captured) {
        trellis.jump(lane, best, best.channel.mean, JUMP);
      }
      if (!leader || next.paths[0].cost < leader.next.paths[0].cost) leader = lane;
    }
    for (const lane of this.lanes) if (lane.candidate.kind.paces) trellis.pace(lane, lane.best, leader?.next.paths[0]);
    const spent = leader ? leader.next.paths[0].cost - before : 0;
    if (this.misfits >= MISFITS_IN_A_ROW) this.restarts++;
    this.misfits = spent >= MISFIT && this.misfits < MISFITS_IN_A_ROW ? this.misfits + 1 : 0;

    for (const lane of this.lanes) {
      for (const path of lane.next.paths) trellis.confirm(path);
      lane.turn(send, trace);
    }
    if (leader) this.compare(leader, spent, send);
    trellis.progress.pass(send, trace.acks.at(this.lanes[0].best.ack));
  }

  private compare(leader: Lane, spent: number, send: Send): void {
    const { best } = leader;
    let least = Number.POSITIVE_INFINITY;
    for (const lane of this.lanes) {
      if (lane.candidate.kind.paces) lane.debt += this.trellis.costOfPacing(lane.best, best, spent);
      least = Math.min(least, lane.cost);
    }
    this.least = least;
    if (send.index % 64 === 0) this.lanes = this.lanes.filter((lane: Lane): boolean => lane.cost < least + HOPELESS);
  }
}
