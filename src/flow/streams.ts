import { Layer } from "../decode/cursor.js";
import { ABSENT, ACK, FIN, RST, type Segment, SYN } from "../decode/segment.js";

/** A slot is so many words: two that stand for the addresses and ports, the state, and each end's first number. */
const WORDS = 5;
const STATE = 2;
const BASES = 3;
/** The low bits of the state. `HAS_BASE` is one for each end. The rest is the stream's number plus one. */
const HAS_BASE = 1;
const CLOSED = 4;
const USED = 8;
const STATE_BITS = 4;

const MAX_STREAMS = 2 ** (31 - STATE_BITS) - 1;

const FIRST_SLOTS = 1 << 10;
/** 20 MB. Wireshark itself needs gigabytes for a capture that fills them. */
const MAX_SLOTS = 1 << 20;
const MAX_LOAD = 0.75;
/** Pairs of addresses and ports. No stream that begins after so many is numbered. */
export const MAX_PAIRS: number = MAX_SLOTS * MAX_LOAD;

/** The constants are MurmurHash3's and the golden ratio. */
function hashEnd(address: Int32Array, port: number, seed: number): number {
  let hash = Math.imul(address[0] ^ seed, 0x9e3779b1);
  if ((address[1] | address[2] | address[3]) !== 0) {
    for (let word = 1; word < 4; word++) hash = Math.imul(hash ^ (hash >>> 15) ^ address[word], 0xc2b2ae35);
  }
  hash = Math.imul(hash ^ (hash >>> 15) ^ port, 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

/**
 * Numbers connections as Wireshark's `tcp.stream` does, which is not how `ConnectionTable` tells them apart. Wireshark
 * knows a stream by its addresses and ports alone, in whatever tunnel or VLAN, never forgets one, and begins another
 * only at a SYN.
 */
export class StreamNumbers {
  private slots: Int32Array = new Int32Array(FIRST_SLOTS * WORDS);
  private mask: number = FIRST_SLOTS - 1;
  private pairs: number = 0;
  private next: number = 0;
  private lostCount: boolean = false;

  /** Takes every TCP header that Wireshark would dissect, in order. Gives `ABSENT` once there have been too many. */
  of(segment: Segment, outcome: Layer): number {
    const { src, dst, srcPort, dstPort, flags } = segment;
    const from = hashEnd(src, srcPort, 0);
    const to = hashEnd(dst, dstPort, 0);
    const check = (hashEnd(src, srcPort, 0x5bd1e995) + hashEnd(dst, dstPort, 0x5bd1e995)) | 0;
    const at = this.find((from + to) | 0, check);
    const state = this.slots[at + STATE];
    const bothBases = HAS_BASE | (HAS_BASE << 1);
    if ((state & bothBases) === bothBases && (flags & (SYN | FIN | RST)) === 0) return (state >> STATE_BITS) - 1;
    if (state === 0 && !this.claim(at, (from + to) | 0, check)) return ABSENT;
    const stream = this.follow(at, from < to ? 0 : 1, segment, outcome);
    if (this.pairs > this.mask * MAX_LOAD && this.mask + 1 < MAX_SLOTS) this.grow();
    return stream;
  }

  /** The slot of a pair, or the empty one where it belongs. */
  private find(key: number, check: number): number {
    const { slots, mask } = this;
    for (let slot = key & mask; ; slot = (slot + 1) & mask) {
      const at = slot * WORDS;
      if ((slots[at] === key && slots[at + 1] === check) || slots[at + STATE] === 0) return at;
    }
  }

  private claim(at: number, key: number, check: number): boolean {
    this.lostCount ||= this.pairs === MAX_PAIRS;
    if (this.lostCount) return false;
    this.pairs++;
    this.slots[at] = key;
    this.slots[at + 1] = check;
    return true;
  }

  /** Takes a frame that may begin or end a stream, from the end numbered `end`. */
  private follow(at: number, end: number, { flags, seq, ack }: Segment, outcome: Layer): number {
    const { slots } = this;
    let state = slots[at + STATE];
    const reopens = flags & SYN && state & (HAS_BASE << end) && (state & CLOSED || seq !== slots[at + BASES + end]);
    this.lostCount ||= this.next === MAX_STREAMS;
    if (state === 0 || reopens) state = ((this.lostCount ? 0 : ++this.next) << STATE_BITS) | USED;
    if (flags & (FIN | RST) && outcome !== Layer.Malformed) state |= CLOSED;
    slots[at + STATE] = state;
    // Wireshark takes no numbers from a header that ICMP quotes.
    if (outcome !== Layer.NotTcp) {
      this.setBase(at, end, flags & SYN ? seq : seq - 1);
      if (flags & ACK) this.setBase(at, 1 - end, ack - 1);
    }
    return (state >> STATE_BITS) - 1;
  }

  /** The first stands. */
  private setBase(at: number, end: number, base: number): void {
    if (this.slots[at + STATE] & (HAS_BASE << end)) return;
    this.slots[at + STATE] |= HAS_BASE << end;
    this.slots[at + BASES + end] = base;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    this.mask = 2 * this.mask + 1;
    for (let from = 0; from < old.length; from += WORDS) {
      if (old[from + STATE] === 0) continue;
      const at = this.find(old[from], old[from + 1]);
      for (let word = 0; word < WORDS; word++) this.slots[at + word] = old[from + word];
    }
  }
}
