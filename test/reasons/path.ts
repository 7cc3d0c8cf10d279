import { ACK, FIN, PSH } from "../../src/decode/segment.js";
import { handshake, headers, LINUX, MSS } from "../inference/support/analyze.js";
import { dice } from "../inference/support/dice.js";

/** How far along the path each capture point lies. The bottleneck is just after the sender. */
const PLACES = { sender: 0, middle: 0.5, receiver: 0.999 };
const SCALE = 2 ** LINUX.scale;

/**
 * Plays a Reno sender with SACK (RFC 5681, RFC 6675) over a path, and returns its capture at any place. Rates are in
 * segments a second and sizes in segments. `rivals` more senders share the path, and are not captured. Each of `writes`
 * is `[pause, size]`, and waits until the one before is acknowledged.
 */
export function transfer({
  writes = [[0, 1000]],
  roundTrip = 0.05,
  rate = 20_000,
  queue = 1000,
  policer = undefined,
  loss = 0,
  window = 4000,
  readRate = Number.POSITIVE_INFINITY,
  sendBuffer = Number.POSITIVE_INFINITY,
  cap = Number.POSITIVE_INFINITY,
  rivals = 0,
  timestamps = true,
  seed = 1,
}) {
  const { chance, below } = dice(seed);
  const events = [];
  const wire = [];
  let now = 0;
  const at = (time, action) => events.splice(events.findLastIndex((e) => e.time <= time) + 1, 0, { time, action });
  const stamp = (time) => 10_000 + Math.floor(time * 1000);
  const link = { free: 0, tokens: policer?.bucket, checked: 0, lost: 0 };

  /** When a segment leaves the bottleneck; undefined if it is dropped. */
  function cross() {
    if (policer) {
      link.tokens = Math.min(policer.bucket, link.tokens + (now - link.checked) * policer.rate);
      link.checked = now;
      if (link.tokens < 1) return undefined;
      link.tokens--;
    }
    if (chance(loss) || (link.free - now) * rate >= queue) return undefined;
    link.free = Math.max(link.free, now) + 1 / rate;
    return link.free;
  }

  function connect(record) {
    const tcp = { cwnd: 10, ssthresh: 1e9, una: 0, next: 0, end: 0, recover: -1, edge: window, timer: 0, backoff: 1 };
    const [out, lost, arrived] = [new Map(), new Set(), new Set()];
    const left = [...writes];
    let [sends, released, echoed, expected, read, readAt, recent] = [0, 0, stamp(0), 0, 0, 0, 0];

    function transmit(n) {
      const [exit, tsVal] = [cross(), stamp(now)];
      const flags = ACK | (n === tcp.end - 1 ? PSH : 0);
      const fields = { seq: 1 + n * MSS, length: MSS, flags, window: 1000, tsVal, tsEcr: echoed, ipId: ++sends };
      record({ fromSender: true, time: now, exit, fields });
      out.delete(n);
      out.set(n, sends);
      if (exit === undefined) link.lost += Number(record !== Boolean);
      else at(exit + roundTrip / 2, () => receive(n, tsVal));
    }

    function receive(n, tsVal) {
      if (n === expected) recent = tsVal;
      if (n !== undefined) for (arrived.add(n); arrived.has(expected); ) expected++;
      read = Math.min(expected, read + ((now - readAt) * readRate || 0));
      readAt = now;
      const [ack, edge, sack] = [expected, Math.floor(read) + window, [n, n + 1]];
      while (n > ack && arrived.has(sack[0] - 1)) sack[0]--;
      while (n > ack && arrived.has(sack[1])) sack[1]++;
      const fields = { ack: 1 + ack * MSS, window: Math.ceil(((edge - ack) * MSS) / SCALE), tsVal: stamp(now) };
      Object.assign(fields, { tsEcr: recent, sack: n > ack ? sack.map((each) => 1 + each * MSS) : [] });
      record({ fromSender: false, time: now + roundTrip / 2, fields });
      at(now + roundTrip / 2, () => onAck(ack, n, edge, fields.tsVal));
      if (edge === ack) at(now + window / 4 / readRate, () => receive());
    }

    function onAck(ack, n, edge, tsVal) {
      const order = out.get(n);
      out.delete(n);
      lost.delete(n);
      for (const [other, sent] of out) {
        if (!(sent < order)) break;
        out.delete(other);
        if (other >= ack) lost.add(other);
      }
      const open = ack > tcp.recover || tcp.cwnd < tcp.ssthresh;
      if (lost.size > 0 && ack > tcp.recover) cut(Math.max(2, tcp.cwnd / 2));
      else if (order && open && 2 * out.size + 4 > tcp.cwnd) tcp.cwnd += tcp.cwnd < tcp.ssthresh ? 1 : 1 / tcp.cwnd;
      if (ack > tcp.una) tcp.backoff = 1;
      if (ack === tcp.end && tcp.una < ack) write();
      Object.assign(tcp, { una: ack, edge });
      echoed = tsVal;
      fill();
      setTimer();
    }

    function cut(cwnd) {
      Object.assign(tcp, { ssthresh: Math.max(2, tcp.cwnd / 2), cwnd, recover: tcp.next - 1 });
    }

    function fill() {
      while (out.size < Math.floor(tcp.cwnd) && now >= released) {
        const n = Math.min(...lost, tcp.next);
        if (!lost.delete(n) && n >= Math.min(tcp.end, tcp.edge, tcp.una + sendBuffer)) return;
        tcp.next = Math.max(tcp.next, n + 1);
        transmit(n);
        released = now + 1 / cap;
        if (released > now) at(released, fill);
      }
    }

    function setTimer() {
      const timer = ++tcp.timer;
      at(now + tcp.backoff * (0.2 + 2 * roundTrip + Math.max(0, link.free - now)), () => {
        if (timer !== tcp.timer || tcp.una === tcp.next) return;
        for (const n of out.keys()) if (n >= tcp.una) lost.add(n);
        out.clear();
        tcp.backoff *= 2;
        cut(1);
        fill();
        setTimer();
      });
    }

    function write() {
      const [pause, size] = left.shift() ?? [];
      if (size === undefined)
        return record({
          fromSender: true,
          time: now,
          exit: now,
          fields: { seq: 1 + tcp.end * MSS, flags: ACK | FIN, ipId: ++sends, tsVal: stamp(now), tsEcr: echoed },
        });
      at(now + pause, () => {
        tcp.end += size;
        fill();
        setTimer();
      });
    }
    write();
  }

  for (const { time, fromSender, fields } of handshake(
    { ...LINUX, timestamps, window: Math.min(65_535, window * MSS) },
    roundTrip,
  )) {
    const field = fields.flags ? fields.window : Math.ceil((window * MSS) / SCALE);
    wire.push({
      fromSender,
      time,
      exit: time,
      fields: { ...fields, window: field, tsVal: stamp(time), tsEcr: stamp(-roundTrip) },
    });
  }
  connect((packet) => wire.push(packet));
  for (let i = 0; i < rivals; i++) at(below(1000) / 1000, () => connect(Boolean));
  for (let event = events.shift(); event; event = events.shift()) {
    now = event.time;
    event.action();
  }

  const seenAt = (place) =>
    wire
      .filter(({ fromSender, exit }) => !fromSender || place === "sender" || exit !== undefined)
      .map(({ fromSender, time, exit, fields }, order) => {
        const away = (PLACES[place] * roundTrip) / 2;
        const passes = fromSender ? (place === "sender" ? time : exit + away) : time - away;
        return {
          time: 1 + passes + order * 1e-9,
          segment: headers(fromSender, { ...fields, hasTimestamps: timestamps }),
        };
      })
      .sort((a, b) => a.time - b.time);
  return { seenAt, lost: link.lost };
}
