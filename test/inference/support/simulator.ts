import { ACK, ECE } from "../../../src/decode/segment.js";
import { analyze, CLASSIC, handshake, headers, MSS } from "./analyze.js";

/** A path that holds 80 segments, so that a smaller window builds no queue. */
export const FAST_LINK = { service: 0.001, queue: 100 };

/**
 * A classic sender (RFC 5681, RFC 6582) behind a drop-tail bottleneck, captured at the sender, just after the
 * bottleneck, and at the receiver. Each captured data packet carries the sender's true state.
 *
 * It gains `slope` segments a round, and a loss leaves `beta` of its window. With `mark`, which is given a segment's number
 * and the queue that it finds, ECN is on and the sender is DCTCP (RFC 8257). `looks` changes only its headers.
 */
export function simulate({
  flavor = "newreno",
  segments = 1500,
  queue = 12,
  service = 0.004,
  drop = () => false,
  dropAck = () => false,
  slope = 1,
  beta = 0.5,
  mark = undefined,
  looks = {},
}) {
  const delay = 0.02;
  const stack = { ...CLASSIC, ecn: mark !== undefined, ...looks };
  const taps = { sender: [], middle: [], receiver: [] };
  const events = [];
  let now = 0;
  const at = (time, action) => events.splice(events.findLastIndex((e) => e.time <= time) + 1, 0, { time, action });
  const tap = (place, fromSender, fields, truth, time = now) =>
    taps[place].push({ time: 1 + time + taps[place].length * 1e-9, segment: headers(fromSender, fields), truth });
  for (const { time, fromSender, fields } of handshake(stack, 4 * delay)) {
    for (const [i, place] of Object.keys(taps).entries())
      tap(place, fromSender, fields, undefined, time + (fromSender ? i : -i) * delay);
  }

  const tcp = {
    cwnd: 2,
    ssthresh: 64,
    una: 0,
    next: 0,
    high: 0,
    dupacks: 0,
    recover: 0,
    inflation: 0,
    fast: false,
    timer: 0,
  };
  const dctcp = { alpha: 1, acks: 0, marks: 0, windowEnd: 0, reducedUntil: -1 };
  const arrived = new Set();
  let [expected, busyUntil, ipId, lost] = [0, 0, 1, 0];

  function transmit(n, trigger) {
    const fields = { seq: 1 + n * MSS, length: MSS, ipId: ipId++, window: 1000, ttl: stack.ttl };
    const truth = { cwnd: tcp.cwnd, fast: tcp.fast, trigger, resent: n < tcp.high };
    tcp.high = Math.max(tcp.high, n + 1);
    tap("sender", true, fields, truth);
    if (busyUntil - now > queue * service || drop(n, truth.resent)) return lost++;
    const marked = mark?.(n, (busyUntil - now) / service);
    busyUntil = Math.max(busyUntil, now) + service;
    at(busyUntil + delay, () => tap("middle", true, fields, truth));
    return at(busyUntil + 2 * delay, () => {
      tap("receiver", true, fields, truth);
      for (arrived.add(n); arrived.has(expected); ) expected++;
      const ack = { ack: 1 + expected * MSS, window: CLASSIC.window, flags: marked ? ACK | ECE : ACK };
      const id = taps.receiver.length;
      tap("receiver", false, ack, { id });
      at(now + delay, () => tap("middle", false, ack, { id }));
      if (dropAck()) return;
      at(now + 2 * delay, () => {
        tap("sender", false, ack, { id });
        onAck((ack.ack - 1) / MSS, id, marked);
      });
    });
  }

  function fill(trigger) {
    while (tcp.next < segments && tcp.next - tcp.una < Math.min(Math.floor(tcp.cwnd + tcp.inflation), 64))
      transmit(tcp.next++, trigger);
  }

  function cut(toOne) {
    Object.assign(tcp, {
      ssthresh: Math.max(Math.floor(tcp.cwnd * beta), 2),
      recover: tcp.high,
      fast: !toOne,
      inflation: toOne ? 0 : 3,
    });
    tcp.cwnd = toOne ? 1 : tcp.ssthresh;
    if (toOne) tcp.next = tcp.una;
  }

  function setTimer() {
    const timer = ++tcp.timer;
    at(now + 1, () => {
      if (timer !== tcp.timer || tcp.una === segments) return;
      cut(true);
      fill();
      setTimer();
    });
  }

  /** RFC 8257 §3.3. Returns whether the window is being reduced, and so may not grow. */
  function onEcho(ack, marked) {
    dctcp.acks++;
    dctcp.marks += Number(marked);
    if (ack >= dctcp.windowEnd) {
      const alpha = dctcp.alpha + (dctcp.marks / dctcp.acks - dctcp.alpha) / 16;
      Object.assign(dctcp, { alpha, acks: 0, marks: 0, windowEnd: tcp.high });
    }
    if (marked && ack > dctcp.reducedUntil) {
      tcp.cwnd = tcp.ssthresh = Math.max(tcp.cwnd * (1 - dctcp.alpha / 2), 2);
      dctcp.reducedUntil = tcp.high;
    }
    return ack < dctcp.reducedUntil;
  }

  function onAck(ack, id, marked) {
    const reducing = onEcho(ack, marked);
    if (ack > tcp.una) {
      const partial = tcp.fast && flavor === "newreno" && ack < tcp.recover;
      tcp.inflation = partial ? Math.max(0, tcp.inflation + 1 - (ack - tcp.una)) : 0;
      if (!tcp.fast && !reducing) tcp.cwnd += tcp.cwnd < tcp.ssthresh ? 1 : slope / tcp.cwnd;
      Object.assign(tcp, { una: ack, next: Math.max(tcp.next, ack), dupacks: 0, fast: partial });
      if (partial) transmit(ack, id);
      setTimer();
    } else if (tcp.fast) {
      tcp.inflation++;
    } else if (++tcp.dupacks === 3 && (tcp.una > tcp.recover || flavor === "reno")) {
      cut(flavor === "tahoe");
      if (tcp.fast) transmit(tcp.una, id);
    }
    fill(id);
  }

  fill();
  setTimer();
  for (let event = events.shift(); event; event = events.shift()) {
    now = event.time;
    event.action();
  }
  return { lost, at: (place, damage = (packets) => packets) => judge(damage(taps[place])) };
}

/** The analysis of one tap: its data frames outside fast recovery, their mean cwnd error, and the share of right triggers. */
function judge(packets) {
  const result = analyze(packets);
  const data = packets.flatMap(({ segment, truth }, i) =>
    segment.length > 0 ? [{ truth, said: result.annotations[i] }] : [],
  );
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const open = data.filter(({ truth }) => !truth.fast);
  const errors = open.map(({ truth, said }) => Math.abs(said.cwnd / truth.cwnd - 1));
  const triggers = data
    .filter(({ truth }) => truth.trigger)
    .map(({ truth, said }) => Number(packets[said.trigger - 1]?.truth?.id === truth.trigger));
  return { ...result, packets, open, cwndError: mean(errors), rightTriggers: mean(triggers) };
}

/** The share of these frames whose true window is less than a segment from the range given, or from cwnd if none is. */
export function covered(frames) {
  const holds = ({ truth, said: { cwnd, cwndLow = cwnd, cwndHigh = cwnd } }) =>
    truth.cwnd > cwndLow - 1 && truth.cwnd < cwndHigh + 1;
  return frames.filter(holds).length / frames.length;
}
