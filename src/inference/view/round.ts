import { REAL_ZERO } from "../../shapes.js";
import { BY_BUFFER, BY_NOTHING, BY_RECEIVER, BY_WINDOW, type Hold } from "../machine/moment.js";

/** So many of the bursts of a sender that fills its window fall short of it, by saving up for offload. */
const STRAY_BURSTS = 0.05;
const SLOW_START_GROWTH = 0.3;

/** One round trip of sending, or the part of one between two changes of state. It says how full the window was. */
export class Round {
  /** The largest flight, and the same as a sender without SACK counts it. */
  peak: number = 0;
  peakSpan: number = 0;
  hiddenPeak: number = 0;
  sends: number = 0;
  /** Sends that no ACK released. */
  untriggered: number = 0;
  /** The most segments sent on one ACK. */
  burst: number = 0;
  /** The sender ran out of data. */
  dry: boolean = false;
  /** It began with nothing in flight and no ACK to prompt it, so it may hold just what the application wrote. */
  fromIdle: boolean = false;
  /** Its last new segment was shorter than a full one. */
  endsShort: boolean = false;
  /** The receive window had no room for another segment. */
  receiverLimited: boolean = false;
  /** The peak stayed the same for many rounds around this one, where a buffer or a pacing rate may be holding it. */
  plateau: boolean = false;
  /** A plateau with a hard ceiling, which a buffer makes. A pacing rate lets the flight wobble. */
  pinned: boolean = false;
  /** Whether it lasted a whole round trip. */
  complete: boolean = false;
  /** Whether it lay outside any recovery. */
  open: boolean = false;
  /** The most that was outstanding, SACKed or not, in bytes divided by the segment size. */
  mostOutstanding: number = REAL_ZERO;
  /** The packets do not show which ACKs the sender had seen. */
  assumed: boolean = false;
  /** The capture missed so much of it that its peak means nothing. */
  obscured: boolean = false;
  /** Pauses between full segments with no ACK between them, which only a pacing timer makes, and their seconds. */
  pauses: number = 0;
  pausedFor: number = REAL_ZERO;
  /** Jitter on the ACKs' way to the sender may be what makes its sends look late. */
  blurred: boolean = false;
  /** Bursts, and those that left the flight lower than the one before did. */
  bursts: number = 0;
  dips: number = 0;
  /** The peak of the round before; 0 if a change of state lies between them. */
  readonly previousPeak: number;
  private readonly previousFilled: boolean;
  /** Whether the sender may still have been in slow start in the round after it; undefined until that has ended. */
  nextMayBeOpening: boolean | undefined = undefined;

  next: Round | undefined = undefined;

  constructor(previousPeak: number, previousFilled: boolean) {
    this.previousPeak = previousPeak;
    this.previousFilled = previousFilled;
  }

  /** The flight may have reached this size unseen. */
  hide(flight: number): void {
    this.hiddenPeak = Math.max(this.hiddenPeak, flight);
  }

  /**
   * Whether the window showed in this round and the last, and grew as only slow start makes it: by a third, which allows
   * for delayed ACKs, or by a segment for each ACK however few those were (RFC 3465 §2.2).
   */
  get grewFast(): boolean {
    const growth = this.peak - this.previousPeak;
    const enough = Math.min(SLOW_START_GROWTH * this.previousPeak + 2, Math.max(2, this.bursts + 1));
    return this.previousFilled && this.previousPeak > 0 && growth >= enough;
  }

  /** Whether the sender had both data and room for it throughout. */
  get busy(): boolean {
    return !(this.dry || this.receiverLimited || this.plateau || this.obscured) && this.peak > 1;
  }

  /** Whether a round beside it was filled too. */
  get confirmed(): boolean {
    return this.previousFilled || this.next?.filled === true;
  }

  /** Whether its bursts did not simply top the flight up to one size. */
  get uneven(): boolean {
    return this.dips + this.pauses > STRAY_BURSTS * this.bursts;
  }

  /** Whether ACKs, and no clock, released its segments. */
  get clocked(): boolean {
    return 4 * this.untriggered <= this.sends || (this.blurred && !this.uneven && !this.endsShort);
  }

  /** Whether only the congestion window can have held the sender back. */
  get filled(): boolean {
    return this.busy && this.clocked;
  }

  get hold(): Hold {
    return this.filled ? BY_WINDOW : this.receiverLimited ? BY_RECEIVER : this.pinned ? BY_BUFFER : BY_NOTHING;
  }
}
