import { ABSENT, ACK, Segment, SYN } from "../../../src/decode/segment.js";
import { Analyzer } from "../../../src/inference/scheduling/analyzer.js";
import { valuesOf } from "../../support/annotation.js";

export const MSS = 1000;
export const SENDER_PORT = 80;

/** What the two ends agreed on, and what kind of stack the sender is. */
export const CLASSIC = { sack: false, timestamps: false, scale: ABSENT, ttl: 64, window: 64_000, ids: "counting" };
export const CLASSIC_SACK = { ...CLASSIC, sack: true };
export const LINUX = { ...CLASSIC, sack: true, timestamps: true, scale: 7, window: 8000 };

/** The headers of a packet from the sender or the receiver. Sequence numbers count from the ISN. */
export function headers(fromSender, fields, isn = 0) {
  const { seq = 1, ack = 1, sack = [], ...rest } = fields;
  const segment = Object.assign(new Segment(), { flags: ACK, ttl: 64, ...rest });
  segment.src[0] = fromSender ? 1 : 2;
  segment.dst[0] = fromSender ? 2 : 1;
  segment.srcPort = fromSender ? (fields.port ?? SENDER_PORT) : 40_000;
  segment.dstPort = fromSender ? 40_000 : (fields.port ?? SENDER_PORT);
  segment.seq = (seq + (fromSender ? isn : 0)) | 0;
  segment.ack = (ack + (fromSender ? 0 : isn)) | 0;
  segment.sackCount = sack.length / 2;
  segment.sackEdges.set(sack.map((edge) => edge + isn));
  return segment;
}

/** The receiver opens the connection. Times are the sender's, and the handshake ends at 0. */
export function handshake(stack, roundTrip) {
  const options = { mss: MSS + (stack.timestamps ? 12 : 0), windowScale: stack.scale, sackPermitted: stack.sack };
  const syn = { ...options, seq: 0, window: stack.window };
  return [
    { time: -roundTrip, fromSender: false, fields: { ...syn, flags: SYN | (stack.ecn ? 0xc0 : 0) } },
    {
      time: -roundTrip,
      fromSender: true,
      fields: { ...syn, flags: SYN | ACK | (stack.ecn ? 0x40 : 0), ttl: stack.ttl },
    },
    { time: 0, fromSender: false, fields: { window: stack.window } },
  ];
}

/** Runs captured packets, each `{ time, segment }`, through the analyzer. */
export function analyze(packets, { settleEvery = 0 } = {}) {
  const senders = [];
  const analyzer = new Analyzer({ annotate: true, onSender: (summary) => senders.push(summary) });
  const rows = packets.map(({ segment, time }, i) => {
    const row = analyzer.add(segment, i + 1, time);
    if (settleEvery > 0 && i % settleEvery === 0) analyzer.settle(i + 1 - 3 * settleEvery);
    return row;
  });
  analyzer.finish();
  const annotations = rows.map((row) => valuesOf(analyzer.annotation(row)));
  return { annotations, senders, summary: senders.find((sender) => sender.src_port === SENDER_PORT), analyzer };
}
