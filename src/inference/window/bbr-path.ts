import type { Step } from "../view/step.js";

const BANDWIDTH_ROUNDS = 10;
const MIN_RTT_SECONDS = 10;
const AGGREGATION_ROUNDS = 5;
/** STARTUP ends after this many rounds that fail to add a quarter to the bandwidth. */
const FULL_ROUNDS = 3;
const FULL_GROWTH = 1.25;

/** What BBR measures about its path: the highest delivery rate, the least round trip, and how ACKs bunch. */
export class BbrPath {
  /** Segments a second. */
  bandwidth: number = 0;
  minRtt: number;
  /** Whether the bandwidth has stopped growing. */
  full: boolean = false;
  /** Set by each ACK: it began a round; the least round trip was too old. */
  roundStart: boolean = false;
  minRttExpired: boolean = false;

  private readonly roundRates: number[] = new Array(BANDWIDTH_ROUNDS + 1).fill(0);
  private rounds: number = 0;
  private nextRoundAt: number = 0;
  private minRttTime: number;
  /** Segments sent before this many are delivered say nothing about how fast the path is. */
  private appLimitedUntil: number = -1;
  private appLimitedFrom: number = 0;
  private fullBandwidth: number = 0;
  private fullRounds: number = 0;
  private excess: number = 0;
  private earlierExcess: number = 0;
  private excessRounds: number = 0;
  private epochStart: number;
  private epochAcked: number = 0;

  constructor(handshakeRtt: number, time: number) {
    this.minRtt = handshakeRtt;
    this.minRttTime = time;
    this.epochStart = time;
  }

  /** Whether a capture that joined late has yet to measure the path for a whole round. */
  get fresh(): boolean {
    return this.rounds < 3;
  }

  /** The most that ACKs have lately run ahead of the bandwidth, in segments. */
  get aggregation(): number {
    return this.full ? Math.min(Math.max(this.excess, this.earlierExcess), 0.1 * this.bandwidth) : 0;
  }

  /** The sender is sending less than it could, from this step until its flight is delivered. */
  markAppLimited(step: Step): void {
    if (step.delivered > this.appLimitedUntil) this.appLimitedFrom = step.delivered;
    this.appLimitedUntil = step.delivered + step.flight - (step.send ? 1 : 0);
  }

  restartRound(step: Step): void {
    this.nextRoundAt = step.delivered;
  }

  restartAfterIdle(step: Step): void {
    this.markAppLimited(step);
    this.epochStart = step.time;
    this.epochAcked = 0;
  }

  onTimeout(): void {
    this.fullBandwidth = 0;
  }

  renewMinRtt(time: number): void {
    this.minRttTime = time;
  }

  onAck(step: Step, cwnd: number): void {
    this.roundStart = false;
    this.minRttExpired = step.time > this.minRttTime + MIN_RTT_SECONDS;
    if (step.rtt < this.minRtt || (this.minRttExpired && step.rtt > 0)) {
      this.minRtt = step.rtt;
      this.minRttTime = step.time;
    }
    const sent = step.newest;
    if (!sent?.mark || sent.blind || (!sent.send?.captured && !sent.cause)) return;
    // The longer of the send and ACK intervals, so that bunched ACKs do not inflate the rate.
    const interval = Math.max(sent.time - sent.mark.flightStart, step.time - sent.mark.deliveredAt);
    if (!(interval >= this.minRtt)) return;
    const appLimited = sent.delivered >= this.appLimitedFrom && sent.delivered <= this.appLimitedUntil;
    this.addRate(step, sent, (step.delivered - sent.delivered) / interval, appLimited);
    if (this.rounds > 1) this.addExcess(step, cwnd);
    else this.epochStart = step.time;
    if (this.roundStart && !this.full && !appLimited) this.checkFull();
  }

  private addRate(step: Step, sent: Step, rate: number, appLimited: boolean): void {
    const rates = this.roundRates;
    if (sent.delivered >= this.nextRoundAt) {
      this.nextRoundAt = step.delivered;
      this.roundStart = true;
      this.rounds++;
      rates[this.rounds % rates.length] = 0;
    }
    if (appLimited && rate < this.bandwidth) return;
    const slot = this.rounds % rates.length;
    const first = rates[slot] === 0;
    rates[slot] = Math.max(rates[slot], rate);
    this.bandwidth = first ? Math.max(...rates) : Math.max(this.bandwidth, rate);
  }

  private addExcess(step: Step, cwnd: number): void {
    if (this.roundStart && ++this.excessRounds >= AGGREGATION_ROUNDS) {
      this.excessRounds = 0;
      this.earlierExcess = this.excess;
      this.excess = 0;
    }
    let expected = Math.floor(this.bandwidth * (step.time - this.epochStart));
    if (this.epochAcked <= expected) {
      this.epochAcked = 0;
      this.epochStart = step.time;
      expected = 0;
    }
    this.epochAcked += step.ack.delivered;
    this.excess = Math.max(this.excess, Math.min(this.epochAcked - expected, cwnd));
  }

  private checkFull(): void {
    if (this.bandwidth >= FULL_GROWTH * this.fullBandwidth) {
      this.fullBandwidth = this.bandwidth;
      this.fullRounds = 0;
    } else if (++this.fullRounds >= FULL_ROUNDS) {
      this.full = true;
    }
  }
}
