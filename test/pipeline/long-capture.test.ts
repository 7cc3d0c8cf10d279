import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { annotate, packets, summarize } from "../../src/index.js";
import { MAX_HELD_FRAMES } from "../../src/pipeline/delay-line.js";
import { CaptureFile } from "../bench/capture-file.js";
import { FIRST_PORT, playlist, replays } from "../bench/replays.js";
import { folder, samplePath } from "../support/command.js";
import { ethernet, ipv4, tcp } from "../support/headers.js";
import { annotated, rows } from "../support/read.js";

/** The samples played over and over, many at a time, until they are more than the delay line holds. */
function longCapture(addMore = () => {}) {
  const here = folder();
  const file = new CaptureFile(here.path("in"));
  replays(file, 1.5 * MAX_HELD_FRAMES);
  addMore(file);
  file.close();
  return here;
}

describe("a capture that is longer than the delay line", () => {
  it("gives each connection nearly the answers that it gets alone", async () => {
    const alone = await Promise.all(playlist().map((name) => rows(samplePath(name))));
    const frames = alone.flat().length;
    const differing = { cwnd: 0, state: 0, rtt: 0, retransmission: 0, needless: 0, event: 0 };
    for await (const row of packets(longCapture().path("in"))) {
      const expected = alone[Math.max(row.src_port, row.dst_port) - FIRST_PORT]?.shift() ?? row;
      for (const name of Object.keys(differing)) differing[name] += Number(row[name] !== expected[name]) / frames;
    }
    expect(alone.flat().length).toBeLessThan(frames / 10);
    expect(differing.cwnd).toBeLessThan(0.005);
    expect(differing.state + differing.rtt).toBeLessThan(0.005);
    expect(differing.retransmission + differing.needless + differing.event).toBeLessThan(0.001);
  });

  it("has the same summaries whether frames are annotated or not, and however few are asked for", async () => {
    const path = longCapture().path("in");
    const { senders, senderCount } = await summarize(path);
    expect(senders).toHaveLength(senderCount);
    expect((await annotated(path)).senders).toEqual(senders);
    expect(await summarize(path, { top: 7 })).toMatchObject({ senderCount, senders: senders.slice(0, 7) });
  });

  it("finds a biggest sender of which the capture has only a few frames", async () => {
    const here = longCapture((file) => {
      for (let i = 0; i < 40; i++) {
        const frame = ethernet(ipv4(tcp({ seq: 1 + i * 900_000, length: 1000 }), { id: i }));
        file.add(1e9 + i * 1e6, frame, frame.length);
      }
    });
    const { senders } = await summarize(here.path("in"), { top: 1 });
    expect(senders).toMatchObject([{ src_port: 40_000, bytes: 39 * 900_000 + 1000 }]);
  });

  it("is written alike to a file, by a second thread, and to a stream", async () => {
    const here = longCapture();
    const { file, ...result } = await annotated(here.path("in"));
    expect(await annotate(here.path("in"), here.path("out"))).toEqual(result);
    expect(readFileSync(here.path("out")).equals(file)).toBe(true);
  });
});
