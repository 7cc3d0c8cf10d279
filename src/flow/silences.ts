import { REAL_ZERO } from "../shapes.js";
import type { Endpoint } from "./endpoint.js";
import type { Faults } from "./faults.js";
import type { Scoreboard } from "./scoreboard.js";

/** Seconds. Half of the shortest timeout in use, the 20 ms of Windows's template for data centres. */
export const TIMER_MARGIN = 0.01;
/** Seconds that Linux adds to the round trip. It only serves to share out a silence, until a timeout has been seen. */
const USUAL_MARGIN = 0.2;

/** Judges a sender's silences by its round trip, and by the silences that it has shown before. */
export class Silences {
  private readonly own: Endpoint;
  private readonly peer: Endpoint;
  private readonly scoreboard: Scoreboard;
  private readonly faults: Faults;
  /** The longest that ended with nothing missing, though the sender had more to send. */
  private ordinary: number = REAL_ZERO;
  /** The shortest that a timer was seen to end. */
  private timer: number = Number.POSITIVE_INFINITY;

  constructor(own: Endpoint, peer: Endpoint, scoreboard: Scoreboard, faults: Faults) {
    this.faults = faults;
    this.own = own;
    this.peer = peer;
    this.scoreboard = scoreboard;
  }

  /** The least round trip, as far as it is known. Where nothing times the way to the sender, its silences do. */
  private get roundTrip(): number {
    const upstream = this.own.delay.least;
    const downstream = this.peer.delay.least || 0;
    return Number.isNaN(upstream) ? Math.max(this.ordinary, downstream) : upstream + downstream;
  }

  /**
   * Whether a timer may have fired within so long a silence; none is shorter than the round trip (RFC 6298 §2). A sender
   * that is `repairing` falls silent for a round trip by itself, if its resend is lost.
   */
  timerCouldFire(silence: number, repairing: boolean): boolean {
    if (silence <= TIMER_MARGIN) return false;
    return silence - this.faults.tick > Math.min(this.timer, TIMER_MARGIN + (repairing ? 2 : 1) * this.roundTrip);
  }

  /** Whether a time is surely longer than so many round trips, with the queues as they were last seen. */
  outlasts(seconds: number, roundTrips: number): boolean {
    if (seconds <= TIMER_MARGIN) return false;
    const roundTrip = Math.max(this.roundTrip, (this.own.delay.least || 0) + this.scoreboard.latestDownstream);
    return roundTrip > 0 && seconds > TIMER_MARGIN + roundTrips * (roundTrip + this.faults.tick);
  }

  /** How often a timer that doubles (RFC 6298 §5.5) has fired within a silence, before it ended that silence. */
  timeoutsWithin(silence: number): number {
    const timer = Math.min(this.timer, this.roundTrip + USUAL_MARGIN);
    return Math.max(0, Math.round(Math.log2(silence / timer + 1)) - 1);
  }

  addOrdinary(silence: number): void {
    if (silence > this.ordinary) this.ordinary = silence;
  }

  /** Takes the silence before a second or later resend of the left edge, which no probe explains. It has doubled. */
  addRepeatedTimeout(silence: number): void {
    if (this.timerCouldFire(silence / 2, false)) this.timer = Math.min(this.timer, silence / 2);
  }
}
