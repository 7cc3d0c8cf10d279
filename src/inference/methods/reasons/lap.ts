import { REAL_ZERO } from "../../../shapes.js";
import type { Round } from "../../view/round.js";

/** What was measured during one round: of its own sends, and of the ACKs that came meanwhile. */
export class Lap {
  /** Undefined in the empty lap before the first. */
  readonly round: Round | undefined;
  next: Lap | undefined = undefined;

  /** The time with data in flight, less the waits for a timer. */
  seconds: number = REAL_ZERO;
  /** Delivered, by so many ACKs. */
  bytes: number = 0;
  acks: number = 0;
  /** The part of `seconds` in which the next segment to be delivered was waiting in a queue. */
  queued: number = REAL_ZERO;
  /** The longest time between two deliveries. */
  longestGap: number = REAL_ZERO;
  rttSum: number = REAL_ZERO;
  rttSamples: number = 0;

  /** New segments, and those among them that were not full, and their bytes. */
  sends: number = 0;
  shorts: number = 0;
  sent: number = 0;
  /** The most bytes that were unacknowledged. */
  peak: number = 0;
  /** The receive window in bytes, at its least while nothing was missing; infinite if it is not known. */
  leastWindow: number = Number.POSITIVE_INFINITY;
  /** The widest that it had been so far. A receiver that tunes its buffer starts small. */
  widestWindow: number = 0;
  /** It began as soon as an ACK let it, and not when the application wrote. */
  prompt: boolean = true;
  /** The window was cut during it. */
  cut: boolean = false;

  /** It lies in a long run of laps with the same peak, or with the same rate. */
  pinned: boolean = false;
  steady: boolean = false;
  /** Its rate stood for longer than additive increase would let it. */
  lasting: boolean = false;

  constructor(round: Round | undefined) {
    this.round = round;
  }

  /** Bytes a second; NaN if nothing was delivered. */
  get rate(): number {
    return this.bytes > 0 && this.seconds > 0 ? this.bytes / this.seconds : Number.NaN;
  }

  /** Whether its segments were mostly small writes. */
  get trickles(): boolean {
    return 2 * this.shorts > this.sends;
  }

  /** Whether deliveries were spread over it, and did not come in one burst. */
  get spread(): boolean {
    return this.longestGap <= this.seconds * Math.max(0.5, 2.5 / this.acks);
  }

  /** The mean; NaN without a sample. */
  get rtt(): number {
    return this.rttSum / this.rttSamples;
  }
}
