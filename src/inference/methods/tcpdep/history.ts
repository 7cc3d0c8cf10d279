/** Doubles for each send. */
enum Field {
  SentAt,
  Delivered,
  DeliveredAt,
  FlightStart,
  Count,
}

/**
 * When each recent segment left, and how much had been delivered by then. A path's own past is not at hand, so its round
 * trips and delivery rates come from the path that led its lane at the time.
 */
export class History {
  /** It grows as it is first filled, since most senders are short. */
  private ring: number[] = [Number.NaN];
  private mask: number = 63;
  private end: number = 0;

  /** Records the next send. The `outstanding` before it are still needed. */
  add(sentAt: number, delivered: number, deliveredAt: number, flightStart: number, outstanding: number): void {
    if (2 * outstanding > this.mask) this.grow();
    const at = (this.end++ & this.mask) * Field.Count;
    this.ring[at + Field.SentAt] = sentAt;
    this.ring[at + Field.Delivered] = delivered;
    this.ring[at + Field.DeliveredAt] = deliveredAt;
    this.ring[at + Field.FlightStart] = flightStart;
  }

  /** NaN if that send is not kept. */
  sentAt(send: number): number {
    return this.read(send, Field.SentAt);
  }

  delivered(send: number): number {
    return this.read(send, Field.Delivered);
  }

  /** The time over which an ACK of `send` at `time` measures the delivery rate. */
  deliverySeconds(send: number, time: number): number {
    return Math.max(this.sentAt(send) - this.read(send, Field.FlightStart), time - this.read(send, Field.DeliveredAt));
  }

  private read(send: number, field: Field): number {
    const kept = send >= 0 && send < this.end && this.end - send <= this.mask;
    return kept ? this.ring[(send & this.mask) * Field.Count + field] : Number.NaN;
  }

  /** Two copies of a ring make one of twice the size in which every index still finds its record. */
  private grow(): void {
    if (this.end > this.mask) this.ring = this.ring.concat(this.ring);
    this.mask = 2 * this.mask + 1;
  }
}
