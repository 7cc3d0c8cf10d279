import { expect, it } from "vitest";
import { ABSENT, Segment } from "../../src/decode/segment.js";
import { Backlog, Lane } from "../../src/flow/backlog.js";
import { seeded } from "../support/random.js";

/** All that the analysis reads of a segment, as a value. */
function headersOf({ src, dst, srcPort, dstPort, ipVersion, tap, realm, sackEdges, ...rest }: Segment) {
  return { ...rest, sackEdges: [...sackEdges.subarray(0, 2 * rest.sackCount)] };
}

it.each([1, 2 ** 31 - 500, 2 ** 40])("gives each lane its frames back whole and in order, from frame %i", (first) => {
  const random = seeded(1);
  const word = () => random(2 ** 32) | 0;
  const orAbsent = (limit) => (random(4) === 0 ? ABSENT : random(limit));
  const backlog = new Backlog();
  const lanes = Array.from({ length: 5 }, () => ({ lane: new Lane(), expected: [] }));
  const drain = ({ lane, expected }) => {
    const taken = [];
    for (let next = backlog.take(lane); next; next = backlog.take(lane)) {
      taken.push({ ...next, segment: headersOf(next.segment) });
    }
    expect(taken).toEqual(expected.splice(0));
  };

  for (let row = 0; row < 4000; row++) {
    const segment = Object.assign(new Segment(), {
      seq: word(),
      ack: word(),
      tsVal: word(),
      tsEcr: word(),
      length: random(1 << 24),
      window: random(65_536),
      flags: random(512),
      ttl: random(256),
      quirks: random(16),
      optionsLength: random(41),
      ipId: orAbsent(65_536),
      mss: orAbsent(65_536),
      windowScale: orAbsent(15),
      hasTimestamps: random(2) === 0,
      sackPermitted: random(2) === 0,
      sackCount: random(5),
    });
    segment.sackEdges.set(Array.from({ length: 8 }, word));
    const [frame, time, fromOpener, isCopy] = [first + row, word() / 7, random(2) === 0, random(2) === 0];
    const view = random(8);
    const chosen = lanes[random(lanes.length)];
    expect(backlog.add(chosen.lane, segment, frame, time, { isOpener: fromOpener, view }, isCopy)).toBe(row);
    chosen.expected.push({ segment: headersOf(segment), frame, row, time, fromOpener, isCopy, view });
    if (random(100) === 0) drain(chosen);
  }
  lanes.forEach(drain);
});
