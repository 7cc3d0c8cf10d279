import {
  ABSENT,
  ACK,
  carriesAck,
  carriesData,
  FIN,
  IP_LENGTH_ZERO,
  OPTIONS_CUT,
  RST,
  type Segment,
  SYN,
  WRONG_FRAME_LENGTH,
} from "../decode/segment.js";
import { REAL_ZERO } from "../shapes.js";
import { Lane } from "./backlog.js";
import { Faults } from "./faults.js";
import { Naming } from "./names/naming.js";
import { NONE } from "./records.js";
import { Side } from "./side.js";
import { Ticks } from "./ticks.js";

/** Bytes. A longer payload than Ethernet's may be an offloaded frame, whose segments may be recorded again. */
const ETHERNET_PAYLOAD = 1460;
/** So many timestamps in a row that are echoed before they are seen suggest a lag. One alone follows a missed frame. */
const EARLY_ECHOES = 4;

/** A connection as its frames arrive, before any of them is analysed. */
export class Connection {
  /** The end that sent the first frame seen, and the other. */
  readonly opener: Side;
  readonly answerer: Side;
  /** The end that was sent the SYN or, without a handshake, the one with the lower port. */
  readonly server: Side;
  readonly naming: Naming = new Naming();
  /** Wireshark's number for it, as of its first data, or `ABSENT`. */
  stream: number = ABSENT;
  carriedData: boolean = false;
  readonly faults: Faults = new Faults();
  /** Watches its clock, from the first two frames that share a time. */
  ticks: Ticks | undefined = undefined;
  readonly key: number;
  /** The next connection with the same key. */
  next: Connection | undefined = undefined;
  /** Another connection has the same addresses and ports. */
  shared: boolean = false;
  /** One of those whose frames are this one's but for their numbers, and how many frames have shown that. */
  twin: Connection | undefined = undefined;
  twinFrames: number = 0;
  /** Whether it is only another view of its twin. Undefined until its analysis begins. */
  isShadow: boolean | undefined = undefined;
  /** Its frames may not be one view of the wire in its true order, so they need mending. */
  irregular: boolean = false;
  /** Some of them have been copies. */
  doubled: boolean = false;
  frames: number = 0;
  /** Those of them that are SYNs without an ACK. */
  syns: number = 0;
  firstFrame: number = 0;
  firstTime: number = REAL_ZERO;
  lastFrame: number = 0;
  /** The latest time of any of its frames. */
  time: number = Number.NEGATIVE_INFINITY;
  readonly lane: Lane = new Lane();
  /** Its first frame that is not yet settled, or `NONE`. */
  unsettled: number = NONE;
  /** The latest large frame: where it ends, and its sender's TSval. */
  private largeEnd: number = 0;
  private largeTsVal: number = 0;

  constructor(key: number, segment: Segment) {
    this.key = key;
    this.opener = new Side(this, segment.ipVersion, segment.src, segment.srcPort, key);
    this.answerer = new Side(this, segment.ipVersion, segment.dst, segment.dstPort, ~key);
    const fromServer = segment.flags & SYN ? (segment.flags & ACK) !== 0 : segment.srcPort < segment.dstPort;
    this.server = fromServer ? this.opener : this.answerer;
  }

  get closed(): boolean {
    const { opener, answerer } = this;
    return (((opener.flags | answerer.flags) & RST) | (opener.flags & answerer.flags & FIN)) !== 0;
  }

  /** Takes in a frame from `side`. */
  note(side: Side, segment: Segment, frame: number, time: number): void {
    const peer = side === this.opener ? this.answerer : this.opener;
    if (!this.carriedData) this.noteOpening(segment, frame, time);
    if (segment.quirks !== 0) this.noteQuirks(segment.quirks);
    if (time === this.time && !this.ticks) this.ticks = new Ticks(time);
    if (this.ticks?.candidates) this.ticks.add(time);
    this.irregular ||= time < this.time || this.isOutOfTurn(side, peer, segment);
    if (side.note(segment, time, peer)) this.irregular = true;
    if (time > this.time) this.time = time;
    this.lastFrame = frame;
    this.frames++;
  }

  /** Takes each frame up to the first with data. */
  private noteOpening(segment: Segment, frame: number, time: number): void {
    this.carriedData = carriesData(segment);
    if (this.carriedData || this.frames === 0) this.stream = segment.stream;
    if ((segment.flags & (SYN | ACK)) === SYN) this.syns++;
    if (this.frames > 0) return;
    this.firstFrame = frame;
    this.firstTime = time;
  }

  /** Whether a frame answers one that has not been seen, or may be part of one that has. */
  private isOutOfTurn(side: Side, peer: Side, segment: Segment): boolean {
    if (segment.flags & SYN && (side.spoke || peer.flags & ACK)) return true;
    const end = (segment.seq + segment.length) | 0;
    if (segment.length > ETHERNET_PAYLOAD) {
      this.largeEnd = end;
      this.largeTsVal = segment.tsVal;
    } else if (end === this.largeEnd && segment.length > 0 && segment.tsVal === this.largeTsVal) {
      return true;
    }
    if (!peer.spoke || !carriesAck(segment)) return false;
    const { high } = peer.span;
    if (((segment.ack - high) | 0) > 0 || (segment.sackCount > 0 && ((segment.sackEdges[1] - high) | 0) > 0))
      return true;
    if (segment.tsEcr === side.tsEcr) return false;
    side.tsEcr = segment.tsEcr;
    side.earlyEchoes = ((segment.tsEcr - peer.tsVal) | 0) > 0 ? side.earlyEchoes + 1 : 0;
    return side.earlyEchoes >= EARLY_ECHOES;
  }

  private noteQuirks(quirks: number): void {
    if (quirks & OPTIONS_CUT) this.faults.add("options_cut");
    if (quirks & IP_LENGTH_ZERO) this.faults.add("ip_length_zero");
    if (quirks & WRONG_FRAME_LENGTH) this.faults.add("wrong_frame_length");
  }
}
