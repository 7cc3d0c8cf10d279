import type { Flavor } from "../../../annotation/annotation.js";
import { REAL_ZERO } from "../../../shapes.js";
import type { Start } from "../machine.js";
import type { Moment } from "../moment.js";
import type { Stack } from "../stacks.js";
import type { Window } from "../window.js";
import { Control, type ControlKind, type Traits } from "./control.js";
import { Hystart } from "./hystart.js";

/** RFC 9438's C and β, and its factor for fast convergence (§4.7), in Linux's fixed point. */
const C = 410 / 1024;
const BETA = 717 / 1024;
const CONVERGENCE = 1741 / 2048;
/** The Reno-friendly estimate gains a segment for each 15/8 windows acknowledged (§4.3). */
const RENO_WINDOWS = 15 / 8;
/** Linux works out the slope afresh only this often while cwnd stands still, which shows on short paths. */
const PRICE_SECONDS = 1 / 32;
/** With no loss yet there is no plateau to wait at, and Linux grows by a segment for each 20 at least. */
const FIRST_PRICE = 20;
/** The share of a late increase that is taken to have been earned. */
const LATE = 0.75;

/** CUBIC (RFC 9438) with Linux's rounding. */
export class Cubic extends Control {
  /** W_max, t_epoch, K, the height of the plateau, and W_est (§4.1.2). `epoch` is NaN between epochs. */
  wMax: number = REAL_ZERO;
  private epoch: number = Number.NaN;
  private k: number = REAL_ZERO;
  private origin: number = REAL_ZERO;
  private wEst: number = REAL_ZERO;
  private minRtt: number = Number.POSITIVE_INFINITY;
  /** The segments to be acknowledged for the next increase, and the time until which that stands if cwnd does. */
  private price: number = REAL_ZERO;
  private priceUntil: number = REAL_ZERO;
  private opening: boolean = true;
  private readonly hystart: Hystart = new Hystart();

  /** Joined in mid-connection, it knows no curve until its first cut, and grows only as Reno's estimate does. */
  private joined: boolean;
  private readonly friendly: boolean;

  constructor(friendly: boolean, { fromStart }: Start) {
    super();
    this.joined = !fromStart;
    this.friendly = friendly;
  }

  override copy(from: this): void {
    this.wMax = from.wMax;
    this.joined = from.joined;
    this.epoch = from.epoch;
    this.k = from.k;
    this.origin = from.origin;
    this.wEst = from.wEst;
    this.minRtt = from.minRtt;
    this.price = from.price;
    this.priceUntil = from.priceUntil;
    this.opening = from.opening;
    if (from.opening) this.hystart.copy(from.hystart);
    else this.hystart.found = from.hystart.found;
  }

  override onAck(window: Window, moment: Moment): void {
    if (!(moment.rtt > 0)) return;
    if (moment.rtt < this.minRtt) this.minRtt = moment.rtt;
    const { inSlowStart } = window;
    if (inSlowStart && !this.opening) this.hystart.reset();
    this.opening = inSlowStart;
    if (inSlowStart) this.hystart.onAck(window, moment, this.minRtt);
  }

  grow(window: Window, acked: number, time: number): void {
    const left = window.slowStart(acked / (this.opening && window.inSlowStart ? this.hystart.divisor : 1));
    if (left === 0) return;
    if (Number.isNaN(this.epoch)) this.beginEpoch(window.cwnd, time);
    const asReno = window.stack.catchesUpWithReno && window.cwnd >= this.wMax && !this.joined;
    this.wEst += left / Math.floor(window.cwnd * (asReno ? 1 : RENO_WINDOWS));
    if (time >= this.priceUntil) {
      this.price = this.priceAt(window, time);
      this.priceUntil = time + PRICE_SECONDS;
    }
    const { cwnd } = window;
    window.increase(left, this.price / (window.stack.counts === "acks" ? left : 1));
    // §4.3 sets the window to the estimate. Only Linux steers towards it, a round trip behind.
    if (this.friendly && window.stack.counts === "bytes" && this.wEst >= window.cwnd + 1) {
      window.cwnd++;
      window.credit = 0;
    }
    if (window.cwnd !== cwnd) this.priceUntil = time;
  }

  cut(window: Window, used: number): void {
    this.wMax = used < this.wMax ? Math.floor(used * CONVERGENCE) : used;
    window.ssthresh = window.share(used, BETA);
    this.joined = false;
    this.epoch = Number.NaN;
  }

  override onTimeout(): void {
    this.wMax = 0;
    this.epoch = Number.NaN;
    this.minRtt = Number.POSITIVE_INFINITY;
    this.hystart.reset();
    this.hystart.found = false;
  }

  /** §4.2: idle time is left out of the curve. */
  override onIdle(seconds: number, time: number): void {
    this.epoch = Math.min(this.epoch + seconds, time);
  }

  /** Shifts both curves to pass through the new window. */
  override onMove(window: Window, cwnd: number): void {
    const error = cwnd - window.cwnd;
    // An error of one segment is an increase that came a little sooner or later than we had it.
    if (Math.abs(error) > 1) this.wEst += error;
    else this.wEst = error > 0 ? Math.max(this.wEst, Math.min(cwnd, this.wEst + 1)) : Math.min(this.wEst, cwnd + LATE);
    this.origin += error;
    this.priceUntil = 0;
    if (this.opening && cwnd >= window.ssthresh && error < 0 && this.wMax === 0) this.hystart.found = true;
    if (cwnd < window.ssthresh) this.epoch = Number.NaN;
  }

  private beginEpoch(cwnd: number, time: number): void {
    this.epoch = time;
    this.priceUntil = time;
    this.wEst = cwnd;
    this.origin = Math.max(this.wMax, cwnd);
    this.k = Math.cbrt((this.origin - cwnd) / C);
  }

  /** §4.2, equation 1, one round trip ahead. Linux drops the fraction of the distance from the plateau. */
  private target(time: number): number {
    const t = time - this.epoch + (Number.isFinite(this.minRtt) ? this.minRtt : 0) - this.k;
    return this.origin + Math.trunc(C * t * t * t);
  }

  private priceAt({ cwnd, stack }: Window, time: number): number {
    const ahead = this.joined ? 0 : this.target(time) - cwnd;
    let acks = ahead > 0 ? Math.floor(cwnd / ahead) : 100 * cwnd;
    if (this.wMax === 0 && !this.joined && stack.hystart === "linux") acks = Math.min(acks, FIRST_PRICE);
    const behindReno = Math.floor(this.wEst) - cwnd;
    if (behindReno > 0 && this.friendly) acks = Math.min(acks, Math.floor(cwnd / behindReno));
    return Math.max(acks, 2);
  }
}

export const CUBIC: ControlKind = {
  name: "cubic",
  recovery: "whole",
  paces: false,
  flavor: (): Flavor => "cubic",
  // CUBIC is ten years younger than SACK, and a stack that has it without SACK is all but unknown.
  share: (_stack: Stack, { sack }: Traits): number => (sack ? 0.08 : 0.001),
  create: (start: Start): Control => new Cubic(true, start),
};

/** Without the Reno-friendly region, as in older releases of xnu, and in ns-3. Linux itself always has it. */
export const BARE_CUBIC: ControlKind = {
  name: "bare_cubic",
  recovery: "whole",
  paces: false,
  flavor: CUBIC.flavor,
  share: (_stack: Stack, { pushesBursts, sack }: Traits): number => (pushesBursts || !sack ? 0 : 0.02),
  create: (start: Start): Control => new Cubic(false, start),
};
