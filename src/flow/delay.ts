/** A host answers a packet within this many seconds, so an answer as quick as this has waited for nothing. */
export const HOST_DELAY = 0.001;
/** Two timings of one path agree if neither is more than this many times the other: a modest queue explains as much. */
const AGREEMENT = 1.5;
/** Seconds: a little under the shortest wait of a delayed ACK, which is Linux's 40 ms (`TCP_DELACK_MIN`). */
const LEAST_DELAYED_ACK = 0.035;

/** What an end may have waited for before it answered. */
export enum Wait {
  /** Nothing: TCP answers a SYN, every second full segment and one out of order at once (RFC 5681 §4.2). */
  None,
  /** Its turn in a stream of segments, which is a small part of a round trip. */
  Pacing,
  /** The timer of a delayed ACK, which may be far longer than the path. */
  Timer,
  /** The application, which may think for any time. */
  Application,
}

/** Who answered the handshake, as far as its headers tell. */
export enum Greeter {
  Itself,
  /** The TTL is a little off: a balancer in front of the end, another route to it, or a proxy. */
  Doubtful,
  /** A SYN proxy, which may stand anywhere on the path (RFC 4987 §3.8). */
  Proxy,
}

function agrees(slower: number, quicker: number): boolean {
  return slower <= AGREEMENT * quicker + HOST_DELAY;
}

/**
 * The round trip from the capture point to one end and back, with empty queues. Each answer from that end bounds it from
 * above, whichever way the data flows. The quickest is taken, but only if some answer cannot have waited for the
 * application: a server's thinking time is never delay.
 */
export class Delay {
  greeter: Greeter = Greeter.Itself;
  /** The quickest answer after the handshake that waited for nothing. No slower one adds anything. */
  prompt: number = Number.POSITIVE_INFINITY;
  /** From the other end's SYN to this end's answer, if only that SYN can have drawn it. */
  private greeting: number = Number.NaN;
  /** The same from the last of several SYNs. By Karn's rule (RFC 6298 §3) it is no sample, but it can bear one out. */
  private ambiguous: number = Number.NaN;
  /** The quickest later answers that waited for no more than pacing, than a timer, and for anything. */
  private paced: number = Number.POSITIVE_INFINITY;
  private timed: number = Number.POSITIVE_INFINITY;
  private quickest: number = Number.POSITIVE_INFINITY;

  /** Seconds, or NaN if nothing shows it. */
  get least(): number {
    const { handshake, quickest } = this;
    if (!Number.isNaN(handshake)) return Math.min(handshake, quickest);
    return this.believable ? quickest : Number.NaN;
  }

  /** Whether `least` is the path's alone. If not, it is an upper bound that may hold a timer's wait. */
  get measured(): boolean {
    const { least } = this;
    return least < HOST_DELAY || agrees(this.handshake, least) || agrees(this.prompt, least);
  }

  /** Whether `least` may be nothing but the wait of a delayed ACK, from an end that is right beside the capture. */
  get mayBeTimer(): boolean {
    const { least } = this;
    // Linux acknowledges a connection's first segments at once, to speed slow start (`tcp_enter_quickack_mode`).
    const young = !Number.isNaN(this.greeting) || !Number.isNaN(this.ambiguous);
    return least >= LEAST_DELAYED_ACK && !young && !agrees(this.paced, least);
  }

  /** As the handshake timed it; NaN if that was ambiguous, or another box may have answered for this end. */
  get handshake(): number {
    const { greeting, greeter } = this;
    if (greeter === Greeter.Itself || agrees(this.quickest, greeting)) return greeting;
    return greeter === Greeter.Doubtful && !this.believable ? greeting : Number.NaN;
  }

  private get believable(): boolean {
    return Number.isFinite(this.timed) || this.quickest < HOST_DELAY || agrees(this.quickest, this.ambiguous);
  }

  addGreeting(seconds: number, ambiguous: boolean): void {
    if (ambiguous) this.ambiguous = seconds;
    else this.greeting = seconds;
  }

  add(seconds: number, wait: Wait): void {
    if (seconds >= this.prompt) return;
    if (wait === Wait.None) this.prompt = seconds;
    if (wait <= Wait.Pacing && seconds < this.paced) this.paced = seconds;
    if (wait !== Wait.Application && seconds < this.timed) this.timed = seconds;
    if (seconds < this.quickest) this.quickest = seconds;
  }
}
