import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { annotate, packets, summarize } from "../../src/index.js";
import { MAX_HELD_FRAMES } from "../../src/pipeline/delay-line.js";
import { CaptureFile } from "../bench/capture-file.js";
import { FIRST_PORT, playlist, replays } from "../bench/replays.js";
import { folder, samplePath } from "../support/command.js";
import { annotated, rows } from "../support/read.js";

/** The samples played over and over, many at a time, until they are more than the delay line holds. */
function longCapture() {
  const here = folder();
  const file = new CaptureFile(here.path("in"));
  replays(file, 1.5 * MAX_HELD_FRAMES);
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

  it("is written alike to a file, by a second thread, and to a stream", async () => {
    const here = longCapture();
    const { file, ...result } = await annotated(here.path("in"));
    expect(await annotate(here.path("in"), here.path("out"))).toEqual(result);
    expect(readFileSync(here.path("out")).equals(file)).toBe(true);
  });
});
