import type { Ack, Send } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";

/** Follows how much the capture shows of what the sender has outstanding. */
export class Sight {
  /** See `Trace.sparse`. */
  sparse: boolean = false;
  private readonly trace: Trace;
  /** Some of what was sent before the capture began may still be out. */
  private joining: boolean;
  /** The pieces that must be acknowledged before nothing that a hole hid can matter. */
  private hiddenUntil: number = 0;
  private inHole: boolean = false;

  constructor(trace: Trace) {
    this.trace = trace;
    this.joining = !trace.fromStart || trace.acks.at(0).frame === 0;
  }

  /** The flight may be larger than it looks. */
  get blind(): boolean {
    return this.joining || this.obscured;
  }

  /** The sender may have had ACKs that the capture lacks, so the flight is not even a lower bound. */
  get obscured(): boolean {
    return this.inHole || this.sparse;
  }

  /** `pieces` is the number sent so far, this one included. */
  onSend(send: Send, pieces: number): void {
    // A resend in a hole may be a timeout's, which gives up the whole flight, and without SACK nothing shows that.
    if (!send.afterHole && !(this.inHole && !send.isNew && !this.trace.usesSack)) return;
    this.inHole = true;
    this.hiddenUntil = pieces;
  }

  onAck(ack: Ack, pieces: number): void {
    if (ack.cumulative >= 0 && (ack.una > 0 || this.trace.fromStart)) this.joining = false;
    if (ack.afterHole) this.hiddenUntil = pieces;
    this.inHole = ack.afterHole || ack.una < this.hiddenUntil;
  }
}
