import type { Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Candidate } from "../../evidence/priors.js";
import { Machine, type Start } from "../../machine/machine.js";
import { configured } from "../../machine/stacks.js";
import { Beam } from "./beam.js";
import { History } from "./history.js";
import { Survivor } from "./survivor.js";

/** The costs of successive sends are far from independent, so as evidence they count for this much. */
const WEIGHT = 0.3;
/** Some hosts switch HyStart off, and jitter on the ACKs' way to the sender can blind it. */
const NO_HYSTART = 1.5;

/** One hypothesis about the sender, and the paths through the trellis that it still allows. */
export class Lane {
  readonly candidate: Candidate;
  readonly history: History = new History();
  /** A survivor to try things out on. */
  readonly walker: Survivor;
  beam: Beam;
  next: Beam;
  /** For one that paces: its costs beside the best path of a window, and what that path's misfit says for it. */
  debt: number = REAL_ZERO;
  credit: number = REAL_ZERO;
  /** `cost` as it counts against other hypotheses, when the lanes were last compared. */
  evidence: number = REAL_ZERO;
  /** Its best path began again at the send in hand. */
  restarted: boolean = false;
  /** Another lane is well ahead. */
  trailing: boolean = false;
  private readonly spare: Survivor[] = [];
  private readonly start: Start;

  constructor(candidate: Candidate, start: Start) {
    this.candidate = candidate;
    this.start = start;
    this.beam = new Beam(this.spare);
    this.next = new Beam(this.spare);
    this.walker = this.blank();
  }

  get best(): Survivor {
    return this.beam.paths[0];
  }

  get paces(): boolean {
    return this.candidate.kind.paces;
  }

  /** All that speaks against the hypothesis, in nats. */
  get cost(): number {
    return this.candidate.cost + WEIGHT * (this.debt + this.best.cost) - this.credit;
  }

  /** Takes back all that has been charged since `cost` was what spoke against it. */
  restore(cost: number): void {
    this.debt += (cost - this.cost) / WEIGHT;
  }

  /** Starts the paths. `upstream` is ta with empty queues, or an estimate of it. A `brief` sender ends before HyStart begins. */
  open(trace: Trace, upstream: number, brief: boolean): void {
    const { stack, kind } = this.candidate;
    const variants = kind.name === "cubic" && stack.hystart !== "none" && !brief ? [true, false] : [true];
    this.beam.width = variants.length;
    for (const hystart of variants) {
      const path = this.blank();
      if (!hystart) path.machine.window.stack = configured(stack, { hystart: "none" });
      path.cost = hystart ? 0 : NO_HYSTART;
      path.channel.begin(upstream, !Number.isNaN(trace.upstream));
      path.sentAt = trace.acks.at(0).time;
      path.triggered = false;
      this.beam.add(path);
    }
  }

  /** A survivor to fill in and hand to a beam. */
  blank(): Survivor {
    return this.spare.pop() ?? new Survivor(new Machine(this.candidate.kind, this.candidate.stack, this.start));
  }

  /** Makes the paths past `send` the current ones. */
  turn(send: Send, { acks }: Trace): void {
    const { beam, history } = this;
    beam.clear();
    this.beam = this.next;
    this.next = beam;
    const { sentAt, ack: index } = this.best;
    const ack = acks.at(index);
    const idle = ack.drained >= send.index;
    const flightStart = idle ? sentAt : history.sentAt(ack.answered - 1) || history.sentAt(0);
    history.add(sentAt, ack.una + ack.sacked, idle ? sentAt : ack.time, flightStart, send.index - ack.drained);
  }
}
