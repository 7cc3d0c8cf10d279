/** Traffic that is built to find costs which grow faster than the input. */
import { ethernet, hex, ipv4, join, sack, type Tcp, tcp, timestamps } from "../support/headers.js";
import type { CaptureFile } from "./capture-file.js";

const MSS = 1448;
const [FIN, SYN, ACK] = [0x01, 0x02, 0x10];
const SYN_OPTIONS = hex("020405b4 01010402 0103030e");

/** Stores the headers of one segment between a numbered client and the server. */
function send(file: CaptureFile, time: number, client: number, upward: boolean, { length = 0, ...fields }: Tcp) {
  const address = `10.${(client >> 16) & 255}.${(client >> 8) & 255}.${client & 255}`;
  const header = tcp({ ...(upward ? {} : { srcPort: 5001, dstPort: 40000 }), ...fields });
  const [src, dst] = upward ? [address, "198.51.100.2"] : ["198.51.100.2", address];
  const bytes = ethernet(ipv4(header, { src, dst, length: 20 + header.length + length }));
  file.add(time, bytes, bytes.length + length);
}

/** Connections of a single segment, none of which ends. */
export function onePacketConnections(file: CaptureFile, packets: number) {
  for (let client = 0; client < packets; client++) {
    send(file, client * 10, client, true, client % 2 ? { length: 100 } : { flags: SYN, options: SYN_OPTIONS });
  }
}

/** Connections of eight packets: a handshake, a request, a reply and a close. */
export function shortConnections(file: CaptureFile, packets: number) {
  const script: [upward: boolean, fields: Tcp][] = [
    [true, { flags: SYN, seq: 0, ack: 0, options: SYN_OPTIONS }],
    [false, { flags: SYN | ACK, seq: 0, options: SYN_OPTIONS }],
    [true, {}],
    [true, { length: 200 }],
    [false, { ack: 201, length: 1000 }],
    [true, { flags: FIN | ACK, seq: 201, ack: 1001 }],
    [false, { flags: FIN | ACK, seq: 1001, ack: 202 }],
    [true, { seq: 202, ack: 1002 }],
  ];
  const together = 100;
  for (let first = 0; file.packets < packets; first += together) {
    for (const [upward, fields] of script) {
      for (let client = first; client < first + together; client++)
        send(file, file.packets * 20, client, upward, fields);
    }
  }
}

/**
 * One SACK sender, seen at the sender, that grows to a window of 20,000 segments. In every fourth round trip at that size
 * it loses every fifth segment, which leaves 4,000 holes.
 */
export function wideWindow(file: CaptureFile, packets: number) {
  const [roundTrip, fullWindow] = [100_000, 20_000];
  const seq = (segment: number) => 1 + segment * MSS;
  const stamps = (now: number, echoed: number) => timestamps(1 + Math.floor(now / 1000), 1 + Math.floor(echoed / 1000));
  send(file, 0, 0, true, { flags: SYN, seq: 0, ack: 0, options: join(SYN_OPTIONS, timestamps(1, 0)) });
  send(file, roundTrip, 0, false, { flags: SYN | ACK, seq: 0, options: join(SYN_OPTIONS, stamps(roundTrip, 0)) });

  const path: { segment: number; sent: number; lost: boolean }[] = [];
  const missing: number[] = [];
  /** What the receiver holds beyond its first hole, as ranges of segments. */
  const ranges: [start: number, end: number][] = [];
  let [now, next, acked, window, inFlight] = [roundTrip, 0, 0, 10, 0];
  for (let arrived = 0; file.packets < packets; arrived++) {
    for (const echoed = now; inFlight < window; inFlight++) {
      const resent = missing.shift();
      const segment = resent ?? next++;
      const lost = resent === undefined && Math.floor(segment / fullWindow) % 4 === 2 && segment % 5 === 0;
      path.push({ segment, sent: ++now, lost });
      send(file, now, 0, true, { seq: seq(segment), length: MSS, options: stamps(now, echoed) });
    }
    const { segment, sent, lost } = path[arrived];
    inFlight--;
    if (lost) {
      missing.push(segment);
      continue;
    }
    const newest = ranges.at(-1);
    if (segment === acked) acked = ranges[0]?.[0] === segment + 1 ? (ranges.shift()?.[1] ?? 0) : segment + 1;
    else if (newest?.[1] === segment) newest[1]++;
    else ranges.push([segment, segment + 1]);
    const edges = ranges.slice(-3).reverse().flat().map(seq);
    now = Math.max(now + 3, sent + roundTrip);
    const options = join(stamps(now, sent), edges.length > 0 ? sack(...edges) : Buffer.alloc(0));
    send(file, now, 0, false, { ack: seq(acked), options });
    window = Math.min(window + 1, fullWindow);
  }
}

/** One sender with segmentation offload, whose frames hold 44 segments each. */
export function offloaded(file: CaptureFile, packets: number) {
  const [length, inFlight] = [44 * 1460, 20];
  const seq = (frames: number) => (1 + frames * length) % 2 ** 32;
  send(file, 0, 0, true, { flags: SYN, seq: 0, ack: 0, options: SYN_OPTIONS });
  send(file, 1000, 0, false, { flags: SYN | ACK, seq: 0, options: SYN_OPTIONS });
  for (let frame = 0; file.packets < packets; frame++) {
    if (frame >= inFlight) send(file, 1000 + frame * 50, 0, false, { ack: seq(frame + 1 - inFlight) });
    send(file, 1005 + frame * 50, 0, true, { seq: seq(frame), length });
  }
}
