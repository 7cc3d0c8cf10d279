import type { JaiswalFlavor } from "../../../annotation/papers.js";
import { NONE, type Send } from "../../../flow/records.js";
import { EARLY_RENO, RENO } from "../../machine/controls/reno.js";
import { TAHOE } from "../../machine/controls/tahoe.js";
import { OPEN } from "../../machine/recovery.js";
import type { Round } from "../../view/round.js";
import type { Step } from "../../view/step.js";
import { isThirdDuplicate, Replica } from "./replica.js";
import { RunningRtt } from "./running-rtt.js";

/** §VII.C judges greed only beyond this many flights. */
const FEWEST_FLIGHTS = 4;

/** Jaiswal's method: three replicas, the test that ranks them (§III), and a round trip for as long as they hold (§IV, §V). */
export class Jaiswal {
  /** The flavors differ only from the first third duplicate ACK on, so until then one replica stands for all. */
  reno: Replica = new Replica(EARLY_RENO);
  newReno: Replica = this.reno;
  tahoe: Replica = this.reno;
  readonly rtt: RunningRtt = new RunningRtt();
  /** The frame at which §V first applied. */
  uncertainFrom: number | undefined = undefined;
  /** §V.C: cwnd reached the least that a receive window of unknown scale can be. */
  reachedUnscaledWindow: boolean = false;

  private readonly replicas: Replica[] = [this.reno];
  private flights: number = 0;
  private segmentBytes: number = 0;
  /** The flight in hand, its last send so far, and whether it is free of any recovery. */
  private round: Round | undefined = undefined;
  private size: number = 0;
  private clean: boolean = false;
  /** Whether the capture shows the first flight, and whether the replicas are still waiting for a flight to start from. */
  private fromStart: boolean = true;
  private opening: boolean = true;

  /** §III.A and §VII.B: the fewest violations, and Reno rather than NewReno. Tahoe wins a tie if it is filled better. */
  get leader(): Replica {
    const { tahoe, reno, newReno } = this;
    const better = newReno.violations < reno.violations ? newReno : reno;
    return (tahoe.violations - better.violations || tahoe.shortFlights - better.shortFlights) < 0 ? tahoe : better;
  }

  get flavor(): JaiswalFlavor {
    const { leader, tahoe, reno, newReno } = this;
    if (tahoe.violations === reno.violations && reno.violations === newReno.violations) return "indistinguishable";
    if (leader === tahoe) return "tahoe";
    if (leader.violations === tahoe.violations) return "indistinguishable";
    return leader === reno ? "reno" : "newreno";
  }

  /** §V.A: the sender broke every replica. */
  get underestimates(): boolean {
    return this.leader.violations > 0;
  }

  get greedy(): boolean | undefined {
    return this.flights > FEWEST_FLIGHTS ? this.leader.shortFlights === 0 : undefined;
  }

  /** Without `viewKnown` the flight is only a lower bound, which can violate a window but not show it unused. */
  add(step: Step, viewKnown: boolean): void {
    const { replicas } = this;
    if (step.send) {
      this.onSend(step, step.send, viewKnown);
    } else {
      if (replicas.length === 1 && isThirdDuplicate(step)) this.fork();
      for (let i = 0; i < replicas.length; i++) replicas[i].onAck(step);
    }
    if (viewKnown) this.rtt.add(step, this.uncertainFrom === undefined);
  }

  private fork(): void {
    this.newReno = this.reno.fork(RENO);
    this.tahoe = this.reno.fork(TAHOE);
    this.replicas.push(this.newReno, this.tahoe);
  }

  private onSend(step: Step, send: Send, viewKnown: boolean): void {
    const { replicas } = this;
    if (step.blind) {
      this.fromStart = false;
      this.opening = true;
    }
    if (step.round !== this.round) this.beginFlight(step, viewKnown);
    // §III: the initial window is what was sent before the first ACK.
    if (this.fromStart && step.delivered > 0) this.opening = false;
    if (step.phase !== OPEN || step.cause) this.clean = false;
    this.size = step.outstanding + step.hidden;
    const atEdge = !send.isNew && send.start <= step.ack.cumulative;
    for (let i = 0; i < replicas.length; i++) {
      const replica = replicas[i];
      if (step.cause === "timeout") replica.onTimeout(step, send);
      else if (this.opening) replica.open(step.outstanding, this.fromStart);
      else if (send.captured) replica.test(step, atEdge);
    }
    const { leader } = this;
    const { window, windowField } = step.ack;
    if (send.captured) this.segmentBytes = Math.max(this.segmentBytes, send.end - send.start);
    if (window === NONE && windowField > 0 && leader.cwnd * this.segmentBytes >= windowField)
      this.reachedUnscaledWindow = true;
    if (leader.violations > 0 || leader.shortFlights > 0 || this.reachedUnscaledWindow)
      this.uncertainFrom ??= step.frame;
  }

  /** §VII.C: a flight begins with the first segment after an ACK of the flight before. */
  private beginFlight(step: Step, viewKnown: boolean): void {
    const { replicas, round } = this;
    const judged = viewKnown && this.clean && round?.complete === true;
    if (judged) this.flights++;
    if (round && this.clean) this.opening = false;
    for (let i = 0; i < replicas.length; i++) {
      if (judged) replicas[i].endFlight(this.size);
      replicas[i].beginFlight(step);
    }
    this.round = step.round;
    this.clean = !step.blind;
  }
}
