import { OPEN, PROBE, TIMEOUT } from "../machine/recovery.js";
import type { Round } from "../view/round.js";
import type { Step } from "../view/step.js";
import { type Conditions, Hypothesis } from "./hypothesis.js";
import { costOfWindow, ODDITY, PacedFlight } from "./likelihood.js";

/** The share by which a window that is worked out from rates may be out. */
const SLACK = 0.08;
/** ACKs that bunch after the capture point raise the sender's maxima, and never lower them. */
const DISTANT_SLACK_ABOVE = 0.2;
/** A busy host lets a few paced segments bunch up, but not this share of a round. */
const HASTY_SHARE = 0.25;
/** The sender may have measured a rate this many times ours. */
const RATE_DOUBT = 1.25;
/** It sends so many segments, or seconds' worth, at a time. On a path below `SHORT_PATH` seconds, half its window. */
const BURST_SEGMENTS = 4;
const BURST_SECONDS = 0.002;
const SHORT_PATH = 0.003;
/** Without SACK a recovery shows neither flight nor rate, so its rounds cost what a fair guess would, in nats. */
const BLIND_ROUND = 0.5;

/** A sender that a clock drives. Its flight seldom shows its window, which can then only prove too small. */
export class PacedHypothesis extends Hypothesis {
  private readonly flights: PacedFlight = new PacedFlight();
  /** When it could send next at its highest rate, and the sends of this round that came sooner. */
  private nextSend: number = Number.NEGATIVE_INFINITY;
  private hasty: number = 0;

  run(steps: readonly Step[], from: number, to: number, conditions: Conditions): void {
    const { machine, track } = this;
    const { window, control } = machine;
    const slackAbove = conditions.distant ? DISTANT_SLACK_ABOVE : SLACK;
    for (let i = from; i < to; i++) {
      const step = steps[i];
      const { send } = step;
      if (step.signals & TIMEOUT && this.leftRoom(step)) this.cost += ODDITY;
      if (step.round !== this.round) {
        this.beginRound(step, conditions);
        this.hasty = 0;
      }
      if (step.obscured) this.loseTrack();
      if (send) {
        machine.onSend(step, send, step.cause);
        if (send.captured && !step.assumed && !step.blind) this.timeSend(step, conditions.resolution);
        if (step.burstEnd && !step.obscured && !(step.signals & PROBE)) this.compare(step, step.burstEnd);
      } else {
        machine.onAck(step);
      }
      track.write(i, machine, step, SLACK * window.cwnd + control.doubt, slackAbove * window.cwnd + control.excess);
    }
  }

  protected judge(round: Round, telling: boolean, { paced }: Conditions): void {
    const { machine } = this;
    const { cwnd } = machine.window;
    if (!machine.terms.sack && !this.roundIsOpen) {
      this.cost += BLIND_ROUND;
      return;
    }
    const width = 1 + SLACK * cwnd;
    if (this.miss > 0) this.cost += costOfWindow(this.miss, width, cwnd) - costOfWindow(0, width, cwnd);
    if (this.hasty > HASTY_SHARE * round.sends) this.cost += ODDITY;
    if (!telling) return;
    this.cost += this.rhythm.costOf(round, this.room > 2, paced);
    this.cost += this.flights.costOf(round, cwnd, machine.control.pipe, machine.state === "slow_start");
  }

  /** Whether it sat out the timer with data to send and most of its window unused. Any pace would have filled that. */
  private leftRoom({ outstanding, blind }: Step): boolean {
    const { round, machine } = this;
    if (!round || blind || machine.phase !== OPEN || round.endsShort || round.receiverLimited) return false;
    return 2 * outstanding <= machine.cwnd;
  }

  /** It cannot get far ahead of its rate, once its first flight has gone. */
  private timeSend({ time, delivered }: Step, resolution: number): void {
    if (delivered === 0) return;
    const { control, window, timer } = this.machine;
    const spacing = 1 / (RATE_DOUBT * control.topRate);
    const segments = timer.least < SHORT_PATH ? Math.max(BURST_SEGMENTS, window.cwnd / 2) : BURST_SEGMENTS;
    const next = Math.max(this.nextSend, time) + spacing;
    if (next - time <= Math.max(segments * spacing, BURST_SECONDS) + resolution) this.nextSend = next;
    else this.hasty++;
  }

  private compare(step: Step, last: Step): void {
    const { machine } = this;
    const flight = machine.used(last);
    if (flight - last.doubt > machine.cwnd)
      this.miss = Math.max(this.miss, this.raise(step, last, flight - last.doubt));
    if (!machine.reducing && !step.blind) this.noteRoom(last, flight);
  }
}
