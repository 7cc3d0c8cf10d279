import { vi } from "vitest";
import { Entry } from "../../src/capture/entry.js";
import { Decoder } from "../../src/decode/decoder.js";
import { Segment } from "../../src/decode/segment.js";
import { Trace } from "../../src/flow/trace.js";
import { splitRecords } from "../accuracy/damage.js";
import { analyze, headers } from "../inference/support/analyze.js";

/** A packet with other headers, or so many seconds later. */
export const altered = (packet, fields = {}, later = 0) => ({
  time: packet.time + later,
  segment: Object.assign(new Segment(), packet.segment, fields),
});

export const warningsOf = ({ warnings }) => warnings.map((warning) => warning.split(":")[0]);

/** A frame as the capture saw it, at so many milliseconds, from the end that is studied or from the other. */
export const server = (ms, fields = {}) => ({ time: ms / 1000, segment: headers(true, { window: 9000, ...fields }) });
export const client = (ms, fields = {}) => ({ time: ms / 1000, segment: headers(false, { window: 9000, ...fields }) });
export const stamps = (tsVal, tsEcr) => ({ hasTimestamps: true, tsVal, tsEcr });

/** The packets of one of the samples, which are little-endian pcap files of Ethernet frames. */
export function packetsOf(pcap) {
  const decoder = new Decoder();
  const records = splitRecords(pcap);
  return records.map((record) => {
    const view = new DataView(record.buffer, record.byteOffset, record.length);
    const entry = { bytes: { view }, linkType: 1, start: 16, end: record.length, wireLength: record.readUInt32LE(12) };
    const segment = decoder.decode(Object.assign(new Entry(), entry));
    const arrays = { src: segment.src.slice(), dst: segment.dst.slice(), sackEdges: segment.sackEdges.slice() };
    const time = record.readUInt32LE(0) - records[0].readUInt32LE(0) + record.readUInt32LE(4) / 1e6;
    return { time, segment: { ...segment, ...arrays } };
  });
}

/** The analysis, with the trace of the direction that sent most, and all of its records. */
export function traced(packets) {
  const records = new Map();
  const note = (trace) => {
    if (!records.has(trace)) records.set(trace, { trace, sends: [], acks: [] });
    for (const name of ["sends", "acks"]) {
      const kept = records.get(trace)[name];
      while (kept.length < trace[name].end) kept.push(trace[name].at(kept.length));
    }
  };
  const spies = ["addData", "addAck", "addBare"].map((name) => {
    const original = Trace.prototype[name];
    return vi.spyOn(Trace.prototype, name).mockImplementation(function (...parameters) {
      const result = original.apply(this, parameters);
      note(this);
      return result;
    });
  });
  try {
    const result = analyze(packets);
    return { ...result, ...[...records.values()].sort((a, b) => b.trace.pieces.high - a.trace.pieces.high)[0] };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}
