import { expect, it } from "vitest";
import { ACK, FIN, RST, SYN } from "../../src/decode/segment.js";
import { analyze } from "../inference/support/analyze.js";
import { client, server, warningsOf } from "./support.js";

const syn = (ms) => client(ms, { seq: 0, ack: 0, flags: SYN, mss: 1000 });
const synAck = (ms, isn) => server(ms, { seq: isn, flags: SYN | ACK, mss: 1000 });
const reply = (ms, seq, ack = 1) => [
  server(ms, { seq, ack, length: 1000 }),
  client(ms + 0.1, { seq: ack, ack: seq + 1000 }),
];
const sizes = (packets) => analyze(packets).senders.map(({ bytes, retransmissions }) => [bytes, retransmissions]);

it.each([
  ["first", 5000],
  ["second", 9e8],
])("follows the %s of two servers that answer a resent SYN, whichever the client heard", (_, heard) => {
  const { senders } = analyze([
    syn(0),
    syn(1000),
    synAck(1040, 5000),
    synAck(1041, 9e8),
    client(1042, { ack: heard + 1 }),
    ...reply(1090, heard + 1),
    synAck(3000, 9e8 + 5000 - heard),
    ...reply(3100, heard + 1001),
  ]);
  expect(senders).toMatchObject([{ bytes: 2000, retransmissions: 0, warnings: [] }]);
});

const FIRST = [syn(0), synAck(40, 0), client(40.1), ...reply(80, 1)];

it("takes data past the FIN for another connection, however near its numbers are", () => {
  const close = [server(81, { seq: 1001, flags: ACK | FIN }), client(82, { ack: 1002, flags: ACK | FIN })];
  expect(sizes([...FIRST, ...close, ...reply(5000, 64_001, 64_001)])).toEqual([
    [1000, 0],
    [1000, 0],
  ]);
});

it("takes a jump in both directions for another connection, and a jump in one for a pause", () => {
  expect(sizes([...FIRST, ...reply(2000, 2e7, 2e7)])).toHaveLength(2);
  const { senders } = analyze([...FIRST, ...reply(2000, 2e7 + 1)]);
  expect(senders).toMatchObject([{ bytes: 2e7 + 1000, retransmissions: 0 }]);
  expect(warningsOf(senders[0])).toContain("capture_holes");
});

it("keeps a frame with wild numbers out of the transfer", () => {
  const wild = [client(81, { seq: 7e8, ack: 9e8 }), client(82, { seq: 5e8, flags: RST })];
  expect(sizes([...FIRST, ...wild, ...reply(120, 1001)])).toEqual([[2000, 0]]);
});

it("bounds the connections that share their addresses and ports", () => {
  const packets = Array.from({ length: 30 }, (_, i) => reply(20 * i, i * 1.4e8, i * 1.4e8)).flat();
  const { senders } = analyze([...packets, ...reply(700, 1000, 0)]);
  // The first has been closed to make room, so what follows it starts anew.
  expect(senders.map(({ bytes }) => bytes)).toEqual(Array(31).fill(1000));
});
