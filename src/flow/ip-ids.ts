import { ABSENT } from "../decode/segment.js";

/** Steps larger than this are not taken for a count of missing packets. */
const LARGEST_STEP = 4096;

/**
 * Learns what a sender's IP IDs are good for. Rising IDs give the order of sending (tcpcsm §III.D). IDs that count this
 * connection's packets alone also show how many never reached the capture point. Zero or random IDs show nothing.
 */
export class IpIds {
  private next: number = ABSENT;
  private exact: number = 0;
  private skipping: number = 0;
  private erratic: number = 0;
  /** The ID keeps falling back to 0, which FreeBSD sends, and from which its card counts on within a burst. */
  private restarts: boolean = false;
  private sinceZero: number = LARGEST_STEP;

  get rising(): boolean {
    const rises = this.exact + this.skipping;
    return rises >= 2 && rises > 8 * this.erratic && !this.restarts;
  }

  get counting(): boolean {
    return this.exact >= 3 && this.exact > 16 * (this.skipping + this.erratic) && !this.restarts;
  }

  /** They count, but the capture may be missing some packets. */
  get oftenExact(): boolean {
    return this.exact >= 3 && this.rising && 2 * this.exact > this.skipping;
  }

  /** How many IDs were skipped before this one; negative if it is older than the last. */
  step(id: number): number {
    return id === ABSENT || this.next === ABSENT ? 0 : ((id - this.next) << 16) >> 16;
  }

  /** The packets missing before this one, if the IDs can tell. */
  missing(id: number): number {
    const step = this.step(id);
    return this.counting && step > 0 && step <= LARGEST_STEP ? step : 0;
  }

  /** Judges the IDs by a packet before which nothing can be missing. */
  learn(id: number): void {
    if (id === ABSENT || this.next === ABSENT) return;
    const step = this.step(id);
    if (step === 0) this.exact++;
    else if (step > 0 && step <= LARGEST_STEP) this.skipping++;
    else this.erratic++;
  }

  /** More IDs were skipped than this connection can have used, so others share the counter. */
  distrust(): void {
    this.skipping++;
  }

  /** Allows for packets that are known to have passed unseen. */
  skip(packets: number): void {
    if (this.next !== ABSENT) this.next = (this.next + packets) & 0xffff;
  }

  /** An offloaded frame uses an ID for each of its segments. */
  advance(id: number, segments: number): void {
    if (id === ABSENT) return;
    const step = this.step(id);
    if (id === 0 && this.sinceZero < LARGEST_STEP) this.restarts = true;
    this.sinceZero = id === 0 ? 0 : Math.min(this.sinceZero + segments, LARGEST_STEP);
    if (step >= 0 || step < -LARGEST_STEP || !this.rising) this.next = (id + segments) & 0xffff;
  }
}
