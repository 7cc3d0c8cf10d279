import type { Flow } from "../annotation/annotation.js";
import {
  ABSENT,
  ACK,
  carriesData,
  FIN,
  IP_LENGTH_ZERO,
  OPTIONS_CUT,
  RST,
  type Segment,
  SYN,
  WRONG_FRAME_LENGTH,
} from "../decode/segment.js";
import { formatAddress } from "./address.js";
import { Lane } from "./backlog.js";
import { Faults } from "./faults.js";
import { NONE } from "./records.js";

/** Seconds. */
const CLOCK_STEP = 0.05;

/** One end of a connection, with the little that must be known of it as each frame arrives. */
export class Side {
  /** Names this direction for the duplicate filter. */
  readonly hash: number;
  readonly port: number;
  readonly connection: Connection;
  /** Of its latest frame. It never steps back. */
  time: number = Number.NEGATIVE_INFINITY;
  /** Whether its IP IDs tell its packets apart. */
  idsVary: boolean = false;
  /** Every TCP flag that it has sent. */
  flags: number = 0;
  sentData: boolean = false;

  private readonly version: 4 | 6;
  private readonly word0: number;
  private readonly word1: number;
  private readonly word2: number;
  private readonly word3: number;
  private named: Flow | undefined = undefined;
  private spoke: boolean = false;
  private ipId: number = ABSENT;
  private synSeq: number = 0;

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
    return this === this.connection.opener ? this.connection.answerer : this.connection.opener;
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

  /** Whether a SYN from this end opens another connection on the same ports, and does not repeat or answer this one's. */
  startsAnew(syn: Segment): boolean {
    const answers = (syn.flags & ACK) !== 0;
    if (this.flags & SYN) return this.synSeq !== syn.seq || (this.connection.closed && !answers);
    return answers ? this.sentData : this.spoke;
  }

  note(segment: Segment, time: number): void {
    if (this.spoke && segment.ipId !== this.ipId) this.idsVary = true;
    if (segment.flags & SYN) this.synSeq = segment.seq;
    if (carriesData(segment)) this.sentData = true;
    this.spoke = true;
    this.time = time;
    this.ipId = segment.ipId;
    this.flags |= segment.flags;
  }

  private address(): string {
    return formatAddress(this.version, Int32Array.of(this.word0, this.word1, this.word2, this.word3));
  }
}

export class Connection {
  /** The end that sent the first frame seen, and the other. */
  readonly opener: Side;
  readonly answerer: Side;
  readonly faults: Faults = new Faults();
  readonly key: number;
  /** The next connection with the same key. */
  next: Connection | undefined = undefined;
  lastFrame: number = 0;
  readonly lane: Lane = new Lane();
  /** Its first frame that is not yet settled, or `NONE`. */
  unsettled: number = NONE;
  private clockShift: number = 0;

  constructor(key: number, segment: Segment) {
    this.key = key;
    this.opener = new Side(this, segment.ipVersion, segment.src, segment.srcPort, key);
    this.answerer = new Side(this, segment.ipVersion, segment.dst, segment.dstPort, ~key);
  }

  get closed(): boolean {
    const { opener, answerer } = this;
    return (((opener.flags | answerer.flags) & RST) | (opener.flags & answerer.flags & FIN)) !== 0;
  }

  /** Takes in a frame from `side` that is no copy. Its steady time is then `side.time`. */
  note(side: Side, segment: Segment, time: number): void {
    if (segment.quirks & OPTIONS_CUT) this.faults.add("options_cut");
    if (segment.quirks & IP_LENGTH_ZERO) this.faults.add("ip_length_zero");
    if (segment.quirks & WRONG_FRAME_LENGTH) this.faults.add("wrong_frame_length");
    side.note(segment, this.steadyTime(side, time));
  }

  /**
   * The time of a frame from `side`, on a clock that never runs back. A small step back is disorder, and is flattened.
   * A large one is the capture's clock being set, and everything after it is shifted to follow on.
   */
  private steadyTime(side: Side, time: number): number {
    const behind = side.time - (time + this.clockShift);
    if (behind > 0 || time + this.clockShift < side.peer.time) this.faults.add("misordered");
    if (behind > CLOCK_STEP) this.clockShift += Math.max(side.time, side.peer.time) - (time + this.clockShift);
    return Math.max(time + this.clockShift, side.time);
  }
}
