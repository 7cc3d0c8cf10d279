/** The bounds of how often a sender is taken to let an ACK pass, and the weight of each new ACK in that. */
const SELDOM = 0.015;
const MOST_OFTEN = 0.9;
const SKIP_GAIN = 0.07;
/** The same for saving up, which comes and goes with the size of the window and so is learnt faster. */
const MOST_DEFERRED = 0.85;
const DEFER_GAIN = 0.25;
/** A path that loses this share of the ACKs is thinning them. */
const THINNED = 0.25;

/** How often one path's sender lets an ACK that left it room go by. */
export class Habits {
  /** With too little room for an offloaded frame, which Linux waits for. */
  defers: number = 0.5;
  /** With more, as if the ACK never reached it. */
  skips: number = 0.05;

  get thinned(): boolean {
    return this.skips > THINNED;
  }

  copy(from: Habits): void {
    this.defers = from.defers;
    this.skips = from.skips;
  }

  learn(savingUp: boolean, passed: boolean): void {
    if (savingUp) this.defers += DEFER_GAIN * ((passed ? MOST_DEFERRED : 1 - MOST_DEFERRED) - this.defers);
    else this.skips += SKIP_GAIN * ((passed ? MOST_OFTEN : SELDOM) - this.skips);
  }
}
