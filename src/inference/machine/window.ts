import { REAL_ZERO } from "../../shapes.js";
import { LINUX, type Stack } from "./stacks.js";

/** A congestion window in segments, with the arithmetic that its stack gives to every control. */
export class Window {
  cwnd: number = REAL_ZERO;
  /** Infinite until something sets it. */
  ssthresh: number = Number.POSITIVE_INFINITY;
  /** Segments acknowledged towards the next increase. */
  credit: number = REAL_ZERO;
  /** The segments that the last increase cost. */
  price: number = Number.POSITIVE_INFINITY;
  stack: Stack = LINUX;

  get inSlowStart(): boolean {
    return this.cwnd < this.ssthresh;
  }

  /** cwnd with the share of its next increase that has been earned. */
  get earned(): number {
    return this.cwnd + Math.min(1, this.credit / this.price);
  }

  copy(from: Window): void {
    this.cwnd = from.cwnd;
    this.ssthresh = from.ssthresh;
    this.credit = from.credit;
    this.price = from.price;
    this.stack = from.stack;
  }

  /** A stack that counts bytes keeps the fraction of a segment. */
  share(of: number, factor: number): number {
    return Math.max(this.stack.counts === "bytes" ? of * factor : Math.floor(of * factor), 2);
  }

  /** RFC 5681 §3.1 and RFC 3465 §2.2. Returns the segments left for avoidance, which only Linux hands on. */
  slowStart(acked: number): number {
    if (this.cwnd > this.ssthresh || (this.cwnd === this.ssthresh && !this.stack.opensAtThreshold)) return acked;
    if (this.stack.counts !== "segments") {
      this.cwnd += Math.min(acked, this.stack.slowStartLimit);
      return 0;
    }
    const grown = Math.min(this.cwnd + acked, this.ssthresh);
    const left = acked - (grown - this.cwnd);
    this.cwnd = grown;
    return left;
  }

  /** Additive increase: each `price` segments acknowledged buy one more. */
  increase(acked: number, price: number): void {
    if (this.stack.counts === "acks") {
      this.cwnd += 1 / price;
      return;
    }
    this.price = price;
    if (this.credit >= price) {
      this.credit = 0;
      this.cwnd++;
    }
    this.credit += acked;
    if (this.credit < price) return;
    const bought = Math.floor(this.credit / price);
    this.credit -= bought * price;
    this.cwnd += bought;
  }

  /** RFC 2861 §2: before cwnd is cut for want of use, ssthresh remembers three quarters of it. */
  remembered(): number {
    return Math.max(this.ssthresh, (this.cwnd >> 1) + (this.cwnd >> 2));
  }
}
