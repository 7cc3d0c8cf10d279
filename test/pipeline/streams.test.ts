import { Readable } from "node:stream";
import { expect, it } from "vitest";
import { Layer } from "../../src/decode/cursor.js";
import { ABSENT, ACK, Segment, SYN } from "../../src/decode/segment.js";
import { MAX_PAIRS, StreamNumbers } from "../../src/flow/streams.js";
import { summarize } from "../../src/index.js";
import { folder, hasTshark, tshark } from "../support/command.js";
import { pcap } from "../support/files.js";
import { transfer } from "../support/transfer.js";

const THREE = pcap([1, 2, 3].flatMap((port) => transfer({ port, segments: port })));
const streamsOf = async (input, options = {}) =>
  (await summarize(Readable.from([input]), options)).senders.map((sender) => [sender.dst_port, sender.stream]);

it("keeps a stream's number whichever connections are chosen", async () => {
  expect(await streamsOf(THREE, { ports: [3] })).toEqual([[3, 2]]);
  expect(await streamsOf(THREE, { streams: [1], hosts: ["192.0.2.1"] })).toEqual([[2, 1]]);
});

it("chooses with --stream, and says when that leaves nothing or makes no sense", () => {
  const { run } = folder({ "a.pcap": THREE });
  const lines = run(["summary", "--json", "a.pcap", "--stream", "0,2"]).stdout.trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).dst_port).sort()).toEqual([1, 3]);
  expect(run(["packets", "a.pcap", "--stream", "3"]).stderr).toMatch(/no_match: .* chosen stream/);
  expect(run(["packets", "a.pcap", "--stream", "x"])).toMatchObject({ status: 2, stderr: /A stream is a whole/ });
});

it.runIf(hasTshark)("takes the number from filtered JSON, and gives none where it is not there", async () => {
  const filtered = (...args) => tshark(THREE, "-Y", "tcp.port == 2", "-T", "json", ...args);
  expect(await streamsOf(filtered())).toEqual([[2, 1]]);
  expect(await streamsOf(filtered("-x", "-J", "frame"))).toEqual([[2, undefined]]);
});

it("numbers no new stream once its table is full, and still knows the old ones", () => {
  const numbers = new StreamNumbers();
  const segment = new Segment();
  const of = (host, flags, seq = 0) => {
    segment.src[0] = host;
    return numbers.of(Object.assign(segment, { flags, seq }), Layer.Decoded);
  };
  let wrong = 0;
  for (let host = 1; host <= MAX_PAIRS; host++) if (of(host, SYN) !== host - 1) wrong++;
  expect([wrong, of(-1, SYN), of(7, ACK), of(7, SYN, 99), of(8, ACK)]).toEqual([0, ABSENT, 6, ABSENT, 7]);
});
