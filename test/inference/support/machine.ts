import { Machine } from "../../../src/inference/machine/machine.js";
import { BY_NOTHING, BY_WINDOW } from "../../../src/inference/machine/moment.js";
import { STACKS } from "../../../src/inference/machine/stacks.js";
import { MSS } from "./analyze.js";

const ROUND_TRIP = 0.1;

/** A machine on a path that loses nothing, driven by hand. Its initial window is ten, and its handshake took 100 ms. */
export function drive(kind, stackName) {
  const terms = { mss: MSS, sack: true, timestamps: true, ecn: true };
  const start = { terms, time: 0, fromStart: true, firstFlight: 10, firstFlightFull: true, handshakeRtt: ROUND_TRIP };
  const stack = STACKS.find(({ name }) => name === stackName);
  const machine = new Machine(kind, stack, { ...start, unscaledWindow: Number.POSITIVE_INFINITY });
  let [una, next] = [0, 0];
  let ack = { cumulative: 0, una, advanced: 0, sacked: 0, delivered: 0, duplicates: 0, dsackStart: 0, dsackEnd: 0 };
  const moment = (time, rest) => {
    const flight = next - una;
    return { time, ack, flight, span: flight, outstanding: flight, delivered: una, receiveWindow: 1e6, ...rest };
  };
  return {
    machine,
    window: machine.window,
    /** Sends `count` segments, or all that the window allows. */
    send(time, count = Math.floor(machine.cwnd) - (next - una)) {
      for (let i = 0; i < count; i++) {
        const segment = { start: next * MSS, end: ++next * MSS, tsVal: 0 };
        machine.onSend(moment(time, { hold: next - una >= machine.cwnd ? BY_WINDOW : BY_NOTHING }), segment, undefined);
      }
    },
    /** One ACK for `count` segments, or for all that are out. */
    ack(time, count = next - una, { rtt = ROUND_TRIP, ecnEcho = false } = {}) {
      una += count;
      ack = { ...ack, cumulative: una * MSS, una, advanced: count, delivered: count, ecnEcho };
      machine.onAck(moment(time, { rtt }));
    },
  };
}
