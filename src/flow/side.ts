import type { Flow } from "../annotation/annotation.js";
import { ABSENT, ACK, carriesData, FIN, RST, type Segment, SYN } from "../decode/segment.js";
import { formatAddress } from "./address.js";
import type { Connection } from "./connection.js";
import { NEAR, Span } from "./span.js";

/** The places in the network that are told apart, for each end. Any further ones count as the last. */
export const MAX_TAPS = 8;
/** Bytes a second, 10 Gbit/s: how fast a sender whose peer's numbers stand still may have gone, whatever it did before. */
const LINE_RATE = 1.25e9;
/** Bytes. A peer that sent no more than this in a silence has stood still. */
const REQUEST = 1 << 16;
const NEVER = Number.POSITIVE_INFINITY;

/** One end of a connection, with the little that must be known of it as each frame arrives. */
export class Side {
  /** Names this direction for the duplicate filter. */
  readonly hash: number;
  readonly port: number;
  readonly connection: Connection;
  readonly span: Span = new Span();
  /** Whether its IP IDs tell its packets apart. */
  idsVary: boolean = false;
  /** Every TCP flag that it has sent. */
  flags: number = 0;
  spoke: boolean = false;
  /** Its data is not analysed, beyond the segment that shows it to be a sender. */
  counted: boolean = false;
  /** The newest that it has sent. */
  tsVal: number = 0;
  /** Its latest echo, and how many new ones in a row have come before the timestamp that they echo. */
  tsEcr: number = 0;
  earlyEchoes: number = 0;
  /** Of its latest frame: which of its taps saw it, from 0. */
  view: number = 0;

  private readonly version: 4 | 6;
  private readonly word0: number;
  private readonly word1: number;
  private readonly word2: number;
  private readonly word3: number;
  private named: Flow | undefined = undefined;
  private ipId: number = ABSENT;
  private tap: number = 0;
  private realm: number = 0;
  /** All of its taps, once there is more than one. */
  private taps: number[] | undefined = undefined;
  /** The IP ID and TSval of its first SYN, in one. */
  private synMark: number = 0;
  /** Two servers have answered the SYN, and the client has yet to show which it heard. */
  private contested: boolean = false;

  constructor(connection: Connection, version: 4 | 6, address: Int32Array, port: number, hash: number) {
    this.connection = connection;
    this.version = version;
    this.word0 = address[0];
    this.word1 = address[1];
    this.word2 = address[2];
    this.word3 = address[3];
    this.port = port;
    this.hash = hash;
  }

  get peer(): Side {
    return this.isOpener ? this.connection.answerer : this.connection.opener;
  }

  get isOpener(): boolean {
    return this === this.connection.opener;
  }

  /** The direction from this end to the other. */
  get flow(): Flow {
    if (this.named) return this.named;
    const { peer } = this;
    const src = peer.named?.dst ?? this.address();
    const dst = peer.named?.src ?? peer.address();
    this.named = { src, srcPort: this.port, dst, dstPort: peer.port };
    return this.named;
  }

  is(address: Int32Array, port: number): boolean {
    if (this.port !== port || this.word0 !== address[0]) return false;
    return this.word1 === address[1] && this.word2 === address[2] && this.word3 === address[3];
  }

  /** Whether a frame from this end plainly carries on from the last ones, as nearly all do. */
  continuesWith(segment: Segment, peer: Side): boolean {
    const { span } = this;
    if ((segment.flags & (SYN | ACK)) !== ACK || !span.known) return false;
    if (this.flags & FIN && (segment.length > 0 || segment.seq !== span.high)) return false;
    return Math.abs((segment.seq - span.high) | 0) < NEAR && Math.abs((segment.ack - peer.span.high) | 0) < NEAR;
  }

  /**
   * How badly a frame with this end's address and port fits its connection, in bytes; infinite if it belongs to another.
   * Connections that share their addresses and ports are told apart by their numbers, and then by where they are seen.
   */
  misfit(segment: Segment, time: number): number {
    const { peer } = this;
    const elsewhere = this.spoke ? this.tap !== segment.tap : peer.realm !== segment.realm;
    const distance = segment.flags & SYN ? this.synMisfit(segment, time) : this.distance(segment, time);
    // A reset may bear any number, and starts nothing.
    return (segment.flags & RST ? Math.min(distance, 2 ** 33) : distance) + (elsewhere ? NEAR : 0);
  }

  /** Whether a frame that does not fit its connection shows that connection to be over: its ports have been taken again. */
  isSupersededBy(segment: Segment): boolean {
    if ((segment.flags & SYN) === 0) return false;
    const established = (this.flags & this.peer.flags & ACK) !== 0;
    return this.connection.closed || (established && (segment.flags & ACK) === 0 && segment.tap === this.tap);
  }

  /** Takes in a frame from this end. Returns whether it was seen at another tap than the one before. */
  note(segment: Segment, time: number, peer: Side): boolean {
    const { flags } = segment;
    const moved = segment.tap !== this.tap && this.move(segment);
    if (segment.ipId !== this.ipId && this.spoke) this.idsVary = true;
    if (((segment.tsVal - this.tsVal) | 0) > 0 || !this.spoke) this.tsVal = segment.tsVal;
    if ((flags & (SYN | FIN | RST | ACK)) === ACK && this.span.known && peer.span.known && !peer.contested) {
      this.span.reach((segment.seq + segment.length) | 0);
      peer.span.reach(segment.ack);
    } else {
      this.noteEdge(segment, time, peer);
    }
    this.spoke = true;
    this.ipId = segment.ipId;
    this.flags |= flags;
    return moved;
  }

  /** Takes the numbers of a frame that opens or closes something. */
  private noteEdge(segment: Segment, time: number, peer: Side): void {
    const { flags, seq, ack } = segment;
    if (flags & RST) return;
    if (flags & SYN && (this.flags & SYN) === 0) this.synMark = segment.ipId ^ segment.tsVal;
    if (flags & SYN && !this.span.startsAfter(seq)) this.contested = (peer.flags & ACK) === 0;
    else this.span.add(segment, time);
    if ((flags & ACK) === 0) return;
    if (!peer.span.known || (peer.contested && !peer.span.startsAfter((ack - 1) | 0))) peer.span.reset(ack, time);
    else peer.span.reach(ack);
    peer.contested = false;
  }

  private move({ tap, realm }: Segment): boolean {
    const before = this.tap;
    this.tap = tap;
    this.realm = realm;
    if (!this.spoke) return false;
    this.taps ??= [before];
    if (!this.taps.includes(tap) && this.taps.length < MAX_TAPS) this.taps.push(tap);
    this.view = (this.taps.indexOf(tap) + MAX_TAPS) % MAX_TAPS;
    return true;
  }

  private distance(segment: Segment, time: number): number {
    const { peer } = this;
    if (this.contested || peer.contested) return 0;
    const silence = Math.max(0, time - this.connection.time);
    const acks = (segment.flags & ACK) !== 0;
    const ownStill = Math.abs((segment.seq - this.span.high) | 0) < REQUEST;
    const peerStill = acks && Math.abs((segment.ack - peer.span.high) | 0) < REQUEST;
    const last = carriesData(segment) ? (segment.seq + segment.length) | 0 : segment.seq;
    const own = this.span.distance(last, time, silence, peerStill ? LINE_RATE * silence : 0);
    return own + (acks ? peer.span.distance(segment.ack, time, silence, ownStill ? LINE_RATE * silence : 0) : 0);
  }

  /** A SYN belongs to the connection that it opens, repeats or answers. */
  private synMisfit(syn: Segment, time: number): number {
    const { span, peer } = this;
    const repeats = (this.flags & SYN) !== 0;
    const isCopy = repeats && (syn.ipId ^ syn.tsVal) === this.synMark && syn.tap !== this.tap;
    if ((syn.flags & ACK) === 0) {
      // No SYN is resent into another VLAN or tunnel, or after the close.
      const anew = this.connection.closed ? repeats : repeats && syn.realm !== this.realm;
      return span.startsAfter(syn.seq) && (isCopy || !anew) ? 0 : NEVER;
    }
    // A resent SYN may have reached a second server behind the same address, which answers with its own number.
    const rivals = peer.span.opened && ((syn.ack - peer.span.low) | 0) === 1;
    if (span.startsAfter(syn.seq)) return rivals ? 0 : peer.span.distance(syn.ack, time, 0, 0);
    return rivals ? 2 * NEAR : NEVER;
  }

  private address(): string {
    return formatAddress(this.version, Int32Array.of(this.word0, this.word1, this.word2, this.word3));
  }
}
