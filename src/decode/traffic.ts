import { Layer } from "./cursor.js";

/** Counts a capture's bytes by what carries them, to say when the transfer of interest may not be TCP at all. */
export class Traffic {
  private all: number = 0;
  private other: number = 0;
  private quic: number = 0;

  /** A frame that could not be read has a warning of its own, and may be TCP. */
  add(outcome: Layer, bytes: number): void {
    this.all += bytes;
    if (outcome === Layer.Decoded) return;
    if (outcome === Layer.Quic) this.quic += bytes;
    if (outcome === Layer.Quic || outcome === Layer.Dns || outcome === Layer.NotTcp) this.other += bytes;
  }

  warnings(): string[] {
    const { all, other, quic } = this;
    if (2 * other <= all) return [];
    const share = (bytes: number): string => `${Math.round((100 * bytes) / all)}% of the bytes`;
    if (2 * quic <= other) return [`mostly_not_tcp: ${share(other)} are not TCP, and were not analysed`];
    return [
      `mostly_not_tcp: ${share(quic)} are UDP on port 443, probably QUIC, which encrypts the acknowledgments that ` +
        "tcplens reads. To capture the transfer over TCP, use curl --http2 or Chrome's --disable-quic, or block UDP port 443",
    ];
  }
}
