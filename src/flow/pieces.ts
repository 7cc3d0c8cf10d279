import { Queue } from "./queue.js";
import { NONE, type Send } from "./records.js";

/** Apart from `indexAfter`, where a closure would cost an allocation even when the guess is right. */
function endsAfter(seq: number): (piece: Send) => boolean {
  return (piece: Send): boolean => piece.end > seq;
}

/** The first transmissions of a flow, in sequence order. They tile the sequence space. */
export class Pieces extends Queue<Send> {
  /** One past the highest byte sent. */
  high: number = 0;
  /** The newest that was not seen to pass in its turn. */
  newestUnseen: number = NONE;

  /** Makes `send` the first transmission of the bytes from `high` to `end`. */
  append(send: Send, end: number): void {
    send.start = this.high;
    send.end = end;
    send.isNew = true;
    send.original = send;
    send.piece = this.end;
    this.high = end;
    this.push(send);
  }

  /** The index of the first piece that ends after `seq`, or `end` if there is none. */
  indexAfter(seq: number): number {
    // Most pieces are as long as the last, and most questions are about recent ones, so a guess is mostly right.
    if (this.size > 1) {
      const guess = this.end - Math.ceil((this.high - seq) / (this.high - this.last().start));
      if (guess >= this.start && guess < this.end && this.at(guess).start <= seq && this.at(guess).end > seq)
        return guess;
    }
    return this.search(endsAfter(seq));
  }

  /** The first retransmission of a piece, if there was one and the piece is still kept. */
  firstResend(index: number): Send | undefined {
    let resend = index >= this.start && index < this.end ? this.at(index).resend : undefined;
    while (resend?.previous && !resend.previous.isNew) resend = resend.previous;
    return resend;
  }

  /** The piece that holds byte `seq`, if it is still kept. */
  holding(seq: number): Send | undefined {
    const index = this.indexAfter(seq);
    return index < this.end && this.at(index).start <= seq ? this.at(index) : undefined;
  }
}
