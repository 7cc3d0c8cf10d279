import { vi } from "vitest";
import { Segment } from "../../src/decode/segment.js";
import { Trace } from "../../src/flow/trace.js";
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
