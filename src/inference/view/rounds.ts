import { type Send, windowEnd } from "../../flow/records.js";
import { CONGESTION, OPEN, PROBE, PROBE_REPAIR, RECOVERED, TIMEOUT, UNDO } from "../machine/recovery.js";
import { Pacing } from "./pacing.js";
import { PlateauFinder } from "./plateaus.js";
import { Round } from "./round.js";
import type { Step } from "./step.js";

const NEW_WINDOW = CONGESTION | TIMEOUT | RECOVERED | UNDO | PROBE_REPAIR;
/** A busy host takes this long to answer. */
const LEAST_PAUSE = 0.002;
const LAST_SEGMENTS = 4;
const FEWEST_BURSTS = 2;
/** A loss splits a steady stream into this many rounds that do not show it running dry. */
const WRITTEN_ROUNDS = 2;

/** Divides the steps into rounds, and notes in each what may have held the sender back. */
export class Rounds {
  current: Round = new Round(0, false);
  readonly pacing: Pacing = new Pacing();

  /** The capture was taken away from the sender. */
  distant: boolean = false;

  private readonly missed: (send: number) => boolean;
  private readonly plateaus: PlateauFinder = new PlateauFinder();
  private previous: Round | undefined = undefined;
  /** When the flight fell well below its usual size. */
  private spareSince: number = Number.POSITIVE_INFINITY;
  /** The peak of the last round that ran dry, and the rounds since. */
  private written: number = 0;
  private sinceDry: number = Number.POSITIVE_INFINITY;
  private firstSend: number = 0;
  private burst: number = 0;
  private writes: number = 0;
  private burstFlight: number = 0;
  private last: Step | undefined = undefined;
  private lastSend: Step | undefined = undefined;

  /** `missed` says whether the capture lacks the send with that index. */
  constructor(missed: (send: number) => boolean) {
    this.missed = missed;
  }

  /** `resolution` is how finely sends are timed. */
  add(step: Step, mss: number, roundTrip: number, resolution: number): void {
    const { send, ack } = step;
    const { last } = this;
    if (last && this.leftWindowUnused(last, step, roundTrip)) this.current.dry = true;
    if (!send && last?.send) this.endBurst(last, last.send);
    if (step.signals & NEW_WINDOW) this.begin(0);
    else if (send && this.current.sends > 0 && ack.drained > this.firstSend) this.begin(this.current.peak);
    const round = this.current;
    step.round = round;
    round.obscured ||= step.obscured;
    this.last = step;
    if (!send) {
      this.burst = 0;
      if (windowEnd(ack) - ack.cumulative < mss) round.receiverLimited = true;
      return;
    }

    if (round.sends++ === 0) {
      this.firstSend = send.index;
      round.fromIdle = step.outstanding === 1 && send.isNew && (!step.triggered || send.index === 0);
    }
    if (!step.triggered) round.untriggered++;
    if (last && this.pacing.add(step, last, resolution, roundTrip)) {
      round.pauses++;
      round.pausedFor += step.time - last.time;
    }
    round.blurred = this.distant && !this.pacing.evident && round.bursts >= FEWEST_BURSTS;
    round.assumed ||= step.assumed;
    round.mostOutstanding = Math.max(round.mostOutstanding, (send.end - ack.cumulative) / mss);
    round.burst = Math.max(round.burst, ++this.burst);
    if ((step.signals & PROBE) === 0) {
      round.peak = Math.max(round.peak, step.flight);
      round.peakSpan = Math.max(round.peakSpan, step.span);
    }
    this.lastSend = step;
    if (!send.isNew) return;
    // A sender does not send into the last few segments of a window that is about to reopen (RFC 9293 §3.8.6.2.1).
    if (windowEnd(ack) - send.end < mss * Math.min(LAST_SEGMENTS, 1 + step.receiveWindow / 8))
      round.receiverLimited = true;
    if (
      step.afterDry &&
      round.sends > 1 &&
      (!step.triggered || (2 * ++this.writes > round.sends + FEWEST_BURSTS && !send.short))
    )
      round.dry = true;
    round.endsShort = send.short;
  }

  private endBurst({ flight, doubt }: Step, { captured, index }: Send): void {
    const round = this.current;
    if (round.bursts++ > 0 && flight < this.burstFlight && captured && !this.missed(index + 1)) round.dips++;
    this.burstFlight = flight - doubt;
  }

  finish(): void {
    this.current.dry = true;
  }

  /** Whether the sender let time pass after `last` with less in flight than it lately had, and no reason to wait. */
  private leftWindowUnused(last: Step, step: Step, roundTrip: number): boolean {
    const round = this.current;
    const usual = Math.max(round.peak, round.previousPeak);
    // A sender may save up a third of its window for a burst, but not once a short segment has emptied its buffer.
    const spare = last.flight === 0 || usual - last.flight > (this.lastSend?.send?.short ? 1 : Math.max(3, usual / 2));
    if (!spare || last.phase !== OPEN || last.ack.sacked > 0 || round.receiverLimited || round.sends === 0) {
      this.spareSince = Number.POSITIVE_INFINITY;
      return false;
    }
    this.spareSince = Math.min(this.spareSince, last.time);
    if (last.flight === 0 && (!step.triggered || this.lastSend?.send?.short)) return true;
    return step.time - this.spareSince > Math.max(roundTrip / 4, LEAST_PAUSE);
  }

  private begin(previousPeak: number): void {
    const ended = this.current;
    ended.complete = previousPeak > 0;
    // A flight that ends short, and no higher than the last, is all that there was to send.
    if (ended.endsShort && ended.peak <= ended.previousPeak) ended.dry = true;
    // So may a first flight be, if no ACK has drawn more data.
    if (ended.fromIdle && !ended.complete) ended.dry = true;
    // So is one of just the size that the application has lately been writing.
    this.sinceDry = ended.dry ? 0 : this.sinceDry + 1;
    if (ended.dry) this.written = ended.peak;
    else if (Math.abs(ended.peak - this.written) <= 1 && this.sinceDry <= WRITTEN_ROUNDS) ended.dry = true;
    ended.open = this.last?.phase === OPEN;
    this.plateaus.add(ended, this.pacing.evident);
    this.current = new Round(previousPeak, ended.filled);
    this.writes = 0;
    ended.next = this.current;
    if (this.previous) this.previous.nextMayBeOpening = ended.grewFast || (ended.dry && ended.open);
    this.previous = ended;
  }
}
