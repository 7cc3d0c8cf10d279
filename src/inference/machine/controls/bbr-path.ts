import { REAL_ZERO } from "../../../shapes.js";
import type { Moment } from "../moment.js";

const BANDWIDTH_ROUNDS = 10;
const MIN_RTT_SECONDS = 10;
const AGGREGATION_ROUNDS = 5;
/** STARTUP ends after this many rounds that fail to add a quarter to the bandwidth. */
const FULL_ROUNDS = 3;
const FULL_GROWTH = 1.25;

/** What BBR measures about its path: the highest delivery rate, the least round trip, and how ACKs bunch. */
export class BbrPath {
  /** Segments a second. */
  bandwidth: number = REAL_ZERO;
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
  private fullBandwidth: number = REAL_ZERO;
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

  copy(from: BbrPath): void {
    this.bandwidth = from.bandwidth;
    this.minRtt = from.minRtt;
    this.full = from.full;
    for (let i = 0; i <= BANDWIDTH_ROUNDS; i++) this.roundRates[i] = from.roundRates[i];
    this.rounds = from.rounds;
    this.nextRoundAt = from.nextRoundAt;
    this.minRttTime = from.minRttTime;
    this.appLimitedUntil = from.appLimitedUntil;
    this.appLimitedFrom = from.appLimitedFrom;
    this.fullBandwidth = from.fullBandwidth;
    this.fullRounds = from.fullRounds;
    this.excess = from.excess;
    this.earlierExcess = from.earlierExcess;
    this.excessRounds = from.excessRounds;
    this.epochStart = from.epochStart;
    this.epochAcked = from.epochAcked;
  }

  /** Whether a machine that joined late has yet to measure the path for a whole round. */
  get fresh(): boolean {
    return this.rounds < 3;
  }

  /** The most that ACKs have lately run ahead of the bandwidth, in segments. */
  get aggregation(): number {
    return this.full ? Math.min(Math.max(this.excess, this.earlierExcess), 0.1 * this.bandwidth) : 0;
  }

  /** The sender is sending less than it could, from this moment until its flight is delivered. */
  markAppLimited(moment: Moment, flight: number): void {
    if (moment.delivered > this.appLimitedUntil) this.appLimitedFrom = moment.delivered;
    this.appLimitedUntil = moment.delivered + flight;
  }

  raiseAggregation(segments: number): void {
    if (!this.fresh) this.excess = Math.max(this.excess, this.aggregation + Math.min(segments, 2));
  }

  raiseBandwidth(rate: number): void {
    const slot = this.rounds % this.roundRates.length;
    this.roundRates[slot] = Math.max(this.roundRates[slot], rate);
    this.bandwidth = Math.max(this.bandwidth, rate);
  }

  restartRound(moment: Moment): void {
    this.nextRoundAt = moment.delivered;
  }

  restartAfterIdle(moment: Moment): void {
    this.markAppLimited(moment, 0);
    this.epochStart = moment.time;
    this.epochAcked = 0;
  }

  onTimeout(): void {
    this.fullBandwidth = 0;
  }

  renewMinRtt(time: number): void {
    this.minRttTime = time;
  }

  onAck(moment: Moment, cwnd: number): void {
    this.roundStart = false;
    this.minRttExpired = moment.time > this.minRttTime + MIN_RTT_SECONDS;
    if (moment.rtt < this.minRtt || (this.minRttExpired && moment.rtt > 0)) {
      this.minRtt = moment.rtt;
      this.minRttTime = moment.time;
    }
    const { deliveredBefore, deliverySeconds } = moment;
    if (!(deliverySeconds >= this.minRtt)) return;
    const appLimited = deliveredBefore >= this.appLimitedFrom && deliveredBefore <= this.appLimitedUntil;
    this.addRate(moment, (moment.delivered - deliveredBefore) / deliverySeconds, appLimited);
    if (this.rounds > 1 && !moment.ack.afterHole) this.addExcess(moment, cwnd);
    else this.epochStart = moment.time;
    if (this.roundStart && !this.full && !appLimited) this.checkFull();
  }

  private addRate(moment: Moment, rate: number, appLimited: boolean): void {
    const rates = this.roundRates;
    if (moment.deliveredBefore >= this.nextRoundAt) {
      this.nextRoundAt = moment.delivered;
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

  private addExcess(moment: Moment, cwnd: number): void {
    if (this.roundStart && ++this.excessRounds >= AGGREGATION_ROUNDS) {
      this.excessRounds = 0;
      this.earlierExcess = this.excess;
      this.excess = 0;
    }
    let expected = Math.floor(this.bandwidth * (moment.time - this.epochStart));
    if (this.epochAcked <= expected) {
      this.epochAcked = 0;
      this.epochStart = moment.time;
      expected = 0;
    }
    this.epochAcked += moment.ack.delivered;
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
