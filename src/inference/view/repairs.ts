import type { Pieces } from "../../flow/pieces.js";
import { type Ack, NONE } from "../../flow/records.js";

interface Repairs {
  readonly ack: Ack;
  edgeResent: boolean;
  lowestOriginal: number;
}

/** Fills in what a `Moment` says of an ACK in recovery. `sends` counts the segments sent before the ACK was seen. */
export function noteRepairs(moment: Repairs, pieces: Pieces, sends: number): void {
  const { ack } = moment;
  const resend = pieces.firstResend(ack.una);
  moment.edgeResent = resend !== undefined && resend.index < sends && (ack.sacked > 0 || !resend.needless);
  moment.lowestOriginal = Number.POSITIVE_INFINITY;
  for (let piece = ack.firstDelivered; piece; piece = piece.nextDelivered) {
    if ((piece.resend?.index ?? sends) >= sends) moment.lowestOriginal = Math.min(moment.lowestOriginal, piece.piece);
  }
}

/** The receive window in whole segments; infinite while it is not known. */
export function windowSegments({ window }: Ack, mss: number): number {
  return window === NONE ? Number.POSITIVE_INFINITY : Math.floor(window / mss);
}
