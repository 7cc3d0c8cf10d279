/** What networks and capture tools do to a capture. Each takes packets, `{ time, segment }`, and leaves them as they are. */
import { ABSENT, FIN, PSH, SYN } from "../../src/decode/segment.js";

const changed = (packet, fields, later = 0) => ({
  ...packet,
  time: packet.time + later,
  segment: fields ? { ...packet.segment, ...fields } : packet.segment,
});
const byTime = (packets) => packets.toSorted((a, b) => a.time - b.time);

/** Whether a packet travels with most of the data. */
function outbound(packets) {
  const { srcPort } = packets[0].segment;
  const balance = packets.reduce(
    (sum, { segment }) => sum + (segment.srcPort === srcPort ? 1 : -1) * segment.length,
    0,
  );
  return ({ segment }) => (segment.srcPort === srcPort) === balance > 0;
}

/** One direction is timed and stored so many seconds late: the data if that is positive, else the ACKs. */
export function lag(packets, seconds) {
  const isOut = outbound(packets);
  return byTime(packets.map((p) => (isOut(p) === seconds > 0 ? changed(p, undefined, Math.abs(seconds)) : p)));
}

/** Some ACKs are timed and stored just before the data that precedes them. */
export function earlyAcks(packets, share, random) {
  const isOut = outbound(packets);
  const early = (p, i) => i > 3 && !isOut(p) && isOut(packets[i - 1]) && p.time - packets[i - 1].time < 0.001;
  return byTime(
    packets.map((p, i) => (early(p, i) && random.chance(share) ? { ...p, time: packets[i - 1].time - 2e-6 } : p)),
  );
}

/** Each direction has a queue, and the two are written out in turn, every so many seconds. The times are true. */
export function twoQueues(packets, seconds) {
  const isOut = outbound(packets);
  const turn = (p) => 2 * Math.floor(p.time / seconds) + Number(isOut(p));
  return packets.toSorted((a, b) => turn(a) - turn(b));
}

/** One frame is stored so many places late, with its true time or with that of its new place. */
export function storedLate(packets, index, places, retimed = false) {
  const late = retimed ? { ...packets[index], time: packets[index + places].time } : packets[index];
  return packets.toSpliced(index + places + 1, 0, late).toSpliced(index, 1);
}

/** Two captures in one file. The second's clock is `skew` ahead. With `alike`, no header tells the two apart. */
export function merged(first, second, skew, alike = false) {
  const at = (tap) => (p) => changed(p, alike ? { tap: 0, ttl: 64 } : { tap: p.segment.tap + tap }, tap * skew);
  return byTime([...first.map(at(0)), ...second.map(at(1))]);
}

/** Each frame is seen again on another interface, where offload has cut it into segments. */
export function resegmented(packets, mss, seconds, sameTap = false) {
  const parts = (p) => {
    const { seq, length, flags, ipId, tap, ttl } = p.segment;
    return Array.from({ length: Math.ceil(length / mss) || 1 }, (_, i) => {
      const fields = {
        seq: (seq + i * mss) | 0,
        length: Math.min(mss, length - i * mss),
        flags: (i + 1) * mss < length ? flags & ~(PSH | FIN) : flags,
        ipId: ipId === ABSENT ? ipId : (ipId + i) & 0xffff,
        ...(sameTap ? {} : { tap: tap + 1, ttl: ttl - 1 }),
      };
      return { ...changed(p, fields, seconds + i * 1e-7), truth: undefined };
    });
  };
  return byTime([...packets, ...packets.flatMap(parts)]);
}

/** The same connection with other sequence numbers: those of the data's sender by `out`, and its peer's by `back`. */
export function renumbered(packets, out, back, later = 0, fields = () => ({})) {
  const isOut = outbound(packets);
  return packets.map((p) => {
    const { seq, ack, sackEdges, flags } = p.segment;
    const [own, other] = isOut(p) ? [out, back] : [back, out];
    const numbers = { seq: (seq + own) | 0, ack: flags === SYN ? ack : (ack + other) | 0 };
    return changed(p, { ...numbers, sackEdges: sackEdges.map((edge) => edge + other), ...fields(p.segment) }, later);
  });
}

/** Each frame is seen on both sides of a box that shifts sequence numbers. */
export function bothSidesOfBox(packets, out, back, sameTap = false) {
  return byTime([...packets, ...renumbered(packets, out, back, 3e-5, ({ tap }) => ({ tap: sameTap ? tap : tap + 1 }))]);
}

/** Another tenant has the same addresses and ports in another VLAN, and does the same a little later. */
export function secondTenant(packets, shift, later) {
  const ticks = Math.round(1000 * later);
  const own = ({ tap, ipId, tsVal, tsEcr, hasTimestamps }) => ({
    tap: tap + 1,
    realm: 1,
    ipId: ipId === ABSENT ? ipId : (ipId + 20_000) & 0xffff,
    ...(hasTimestamps ? { tsVal: (tsVal + ticks) | 0, tsEcr: (tsEcr + ticks) | 0 } : {}),
  });
  return byTime([...packets, ...renumbered(packets, shift, shift, later, own)]);
}

/** The ports are used again, and the capture misses the second handshake. */
export function reused(packets, shift) {
  return [...packets, ...renumbered(packets, shift, shift, packets.at(-1).time + 1).slice(3)];
}

/** The capture stops for so many seconds, from the frame that lies this share of the way through. */
export function paused(packets, share, seconds) {
  const from = packets[Math.floor(share * packets.length)].time;
  return packets.filter(({ time }) => time < from || time > from + seconds);
}

/** The capture misses a share of the frames after the handshake. */
export function thinned(packets, share, random) {
  return packets.filter((_, i) => i < 3 || !random.chance(share));
}

/** The data, or else the ACKs, take another route between two shares of the way through. */
export function rerouted(packets, data, from, to = 1) {
  const isOut = outbound(packets);
  return packets.filter((p, i) => isOut(p) !== data || i < from * packets.length || i >= to * packets.length);
}

export function coarse(packets, tick) {
  return packets.map((p) => ({ ...p, time: Math.floor(p.time / tick) * tick }));
}

/** Both ends' TCP timestamps tick so many times more slowly. */
export function slowTimestamps(packets, times) {
  const slow = (stamp) => Math.floor((stamp >>> 0) / times);
  return packets.map((p) => changed(p, { tsVal: slow(p.segment.tsVal), tsEcr: slow(p.segment.tsEcr) }));
}
