import type { LeastVariant } from "../../../annotation/papers.js";
import { Queue } from "../../../flow/queue.js";
import type { Send } from "../../../flow/records.js";
import type { Trace } from "../../../flow/trace.js";
import type { Step } from "../../view/step.js";

/** Retransmissions kept while they wait for an ACK to tell on them. */
const SUSPECTS_KEPT = 4096;

/**
 * LEAST (Allman, Eddy and Ostermann): losses are retransmissions less the needless ones, and a needless one shows in
 * the ACK that it draws. The paper counts those ACKs; we also pin each on a retransmission, to mark the frame.
 * It reads the sender's view, so it works away from the sender too.
 */
export class Least {
  private readonly trace: Trace;
  private readonly atReceiver: boolean;
  /** Retransmissions in the order sent, each of which may yet draw such an ACK. */
  private readonly suspects: Queue<Send> = new Queue();
  /** Marked on the word of redundant ACKs, which the first DSACK overrules. */
  private guessed: Send[] = [];
  private sawDsack: boolean = false;

  constructor(trace: Trace, atReceiver: boolean) {
    this.atReceiver = atReceiver;
    this.trace = trace;
  }

  /** §6: Reno without SACK; with it, redundant ACKs until the receiver shows that it sends DSACKs. */
  get variant(): LeastVariant {
    if (!this.trace.usesSack) return "reno";
    return this.sawDsack ? "dsack" : "sack";
  }

  add(step: Step): void {
    const { send, ack } = step;
    if (send) {
      if (step.cause && send.captured) this.onResend(send);
    } else if (ack.dsackEnd > ack.dsackStart) {
      this.onDsack(ack.dsackStart, ack.dsackEnd, step);
    } else if (ack.isDuplicate && this.suspects.size > 0 && !this.sawDsack) {
      // Figure 3 counts duplicate ACKs, and figure 7 those with no new SACK information either.
      if (!this.trace.usesSack || ack.delivered === 0) this.onTellingAck(step);
    }
  }

  private onResend(send: Send): void {
    // At the receiver, the capture itself shows what SACK would: which copies arrived.
    if (this.atReceiver && !this.trace.usesSack) {
      for (let copy = send.previous; copy && !send.needless; copy = copy.previous) send.needless = copy.captured;
    }
    this.suspects.push(send);
    this.suspects.dropBefore(this.suspects.end - SUSPECTS_KEPT);
  }

  /** §5.1: a DSACK counts only for data that was resent, since the network can duplicate packets too. */
  private onDsack(start: number, end: number, step: Step): void {
    if (!this.sawDsack) for (const send of this.guessed) send.needless = false;
    this.guessed = [];
    this.sawDsack = true;
    const { pieces } = this.trace;
    const last = Math.min(pieces.end, pieces.indexAfter(start) + SUSPECTS_KEPT);
    for (let index = pieces.indexAfter(start); index < last && pieces.at(index).start < end; index++) {
      let culprit: Send | undefined;
      for (let copy = pieces.at(index).resend; copy?.previous; copy = copy.previous) {
        if (copy.captured && copy.time <= step.ack.time && !copy.reported) culprit ??= copy;
      }
      if (culprit) culprit.needless = culprit.reported = true;
    }
  }

  /**
   * Blames the oldest retransmission that can have drawn this ACK and that did not itself bring its bytes. So the
   * duplicate ACKs for a segment that is still missing count for nothing (§4.1), nor do those of figure 6.
   */
  private onTellingAck(step: Step): void {
    const { suspects } = this;
    const { ack } = step;
    while (suspects.size > 0) {
      const suspect = suspects.at(suspects.start);
      if (suspect.time + (this.trace.downstream || 0) / 2 > ack.time) return;
      suspects.dropBefore(suspects.start + 1);
      // Once a later send has been answered, this one's ACK is not still to come.
      if (suspect.index < ack.answered || !(suspect.anticipated || suspect.needless)) continue;
      if (!suspect.needless && this.guessed.length < SUSPECTS_KEPT) this.guessed.push(suspect);
      suspect.needless = true;
      return;
    }
  }
}
