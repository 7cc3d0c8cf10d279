import type { Pieces } from "../../flow/pieces.js";
import { type Ack, NONE } from "../../flow/records.js";

/** See `Moment.edgeResent`. `sends` counts the segments sent before the ACK was seen. */
export function edgeResent(ack: Ack, pieces: Pieces, sends: number): boolean {
  const resend = pieces.firstResend(ack.una);
  return resend !== undefined && resend.index < sends && (ack.sacked > 0 || !resend.needless);
}

/** See `Moment.lowestOriginal`. */
export function lowestOriginal(ack: Ack, sends: number): number | undefined {
  let lowest: number | undefined;
  for (let piece = ack.firstDelivered; piece; piece = piece.nextDelivered) {
    if ((piece.resend?.index ?? sends) >= sends) lowest = Math.min(lowest ?? piece.piece, piece.piece);
  }
  return lowest;
}

/** The receive window in whole segments; infinite while it is not known. */
export function windowSegments({ window }: Ack, mss: number): number {
  return window === NONE ? Number.POSITIVE_INFINITY : Math.floor(window / mss);
}
