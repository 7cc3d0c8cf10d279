import { ABSENT, PSH, type Segment } from "../decode/segment.js";
import type { Endpoint } from "./endpoint.js";

/** Payload sizes that common MTUs give, with and without timestamps, the likeliest first. */
const COMMON_SIZES: readonly number[] = [1448, 1460, 1428, 1440, 1452, 1420, 1408, 1400, 1388, 1380, 1368, 1360];
/** The same for MTUs of 9000 and 9001, over IPv4 and IPv6. */
const JUMBO_SIZES: readonly number[] = [8948, 8949, 8960, 8961, 8928, 8929, 8940, 8941];
const USUAL_SIZES: readonly number[] = [...COMMON_SIZES, ...JUMBO_SIZES];
const ETHERNET_MSS = 1460;
/** Tunnels leave at least IPv6's least MTU of 1280 (RFC 8200 §5), less the headers. */
const TUNNEL_MSS = 1200;
/** The least that every host must accept (RFC 9293 §3.7.1). */
const DEFAULT_MSS = 536;
/** Smaller announced values are not believed: they would cut a frame into thousands of segments. */
const SMALLEST_MSS = 48;
/** This many equal segments in a row, none pushed, are full ones. So are this many large frames with a common divisor. */
const CONVINCING_RUN = 3;

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

/** Whether so many bytes can be whole segments of a path without jumbo frames. */
function splitsEvenly(length: number): boolean {
  for (let parts = Math.ceil(length / ETHERNET_MSS); parts * TUNNEL_MSS <= length; parts++) {
    if (length % parts === 0) return true;
  }
  return false;
}

/** Tracks the payload size of a sender's full segments, which the handshake bounds and the path may lower. */
export class SegmentSize {
  bytes: number = DEFAULT_MSS;
  /** The TCP options that the latest full segment had. More of them leave less room for data (RFC 6691 §2). */
  optionsLength: number;
  private readonly announced: number;
  /** Whether frames have borne `bytes` out, or it is only a guess. */
  private confirmed: boolean = false;
  private runLength: number = 0;
  private run: number = 0;
  /** Of the latest large frames that `bytes` does not divide: how many, their divisor, and whether any was not pushed. */
  private misfits: number = 0;
  private divisor: number = 0;
  private unpushed: boolean = false;
  private misfitLength: number = 0;
  private misfitId: number = ABSENT;

  constructor(own: Endpoint, peer: Endpoint, first: Segment) {
    const offers = [own.syn?.mss ?? ABSENT, peer.syn?.mss ?? ABSENT].filter((mss: number) => mss >= SMALLEST_MSS);
    this.announced = Math.min(...offers);
    this.optionsLength = first.optionsLength;
    if (offers.length > 0) this.bytes = this.announced - (first.hasTimestamps ? 12 : 0);
  }

  /** The size of the segments in this frame: its length, unless offload joined several. */
  observe(segment: Segment): number {
    const { length } = segment;
    if (length === this.bytes) {
      this.run = this.misfits = 0;
      this.confirmed = true;
      this.optionsLength = segment.optionsLength;
      return length;
    }
    if (length > Math.min(this.announced, Math.max(this.bytes, ETHERNET_MSS))) {
      if (length % this.bytes !== 0 || this.bytes === DEFAULT_MSS) this.observeMisfit(segment);
      else this.misfits = 0;
      return Math.min(length, this.bytes);
    }
    this.run = length === this.runLength ? this.run + (segment.flags & PSH ? 0 : 1) : 0;
    this.runLength = length;
    if (length > this.bytes || this.run >= CONVINCING_RUN) this.set(length);
    return length;
  }

  set(bytes: number): void {
    if (bytes >= SMALLEST_MSS) this.bytes = bytes;
    this.misfits = 0;
  }

  /** An offloaded frame is a whole number of segments, unless it ends a write. */
  private observeMisfit(segment: Segment): void {
    const { length } = segment;
    const guessing = !Number.isFinite(this.announced);
    if (guessing && !this.confirmed) {
      const usual = USUAL_SIZES.find((size: number): boolean => length % size === 0);
      this.bytes = usual ?? (this.bytes === DEFAULT_MSS ? COMMON_SIZES[0] : this.bytes);
      this.confirmed = usual !== undefined;
      if (this.confirmed) return;
    }
    // Each segment takes an IP ID, so the next frame's ID says how many the last one held.
    const held = segment.ipId === ABSENT ? 0 : (segment.ipId - this.misfitId) & 0xffff;
    const counted = held > Math.ceil(this.misfitLength / this.bytes) && this.misfitLength % held === 0;
    const divisor = gcd(gcd(this.divisor, length), counted ? this.misfitLength / held : 0);
    if (this.misfits > 0 && divisor >= TUNNEL_MSS) {
      this.misfits++;
      this.divisor = divisor;
    } else {
      this.misfits = 1;
      this.divisor = length;
      this.unpushed = false;
    }
    this.unpushed ||= (segment.flags & PSH) === 0;
    this.misfitLength = length;
    this.misfitId = segment.ipId;
    if (this.misfits < CONVINCING_RUN) return;
    const jumbo = guessing && this.unpushed && !splitsEvenly(this.divisor);
    if (jumbo || this.divisor <= (guessing ? Math.max(this.bytes, ETHERNET_MSS) : this.announced))
      this.set(this.divisor);
  }
}
