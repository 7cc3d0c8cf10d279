import { appendFileSync, readdirSync, truncateSync } from "node:fs";
import { availableParallelism } from "node:os";
import { describe, expect, it } from "vitest";
import { annotate, InputError } from "../../src/index.js";
import { THREAD_FROM_BYTES } from "../../src/pipeline/commands.js";
import { folder } from "../support/command.js";
import { blocks } from "../support/files.js";
import { join } from "../support/headers.js";
import { annotated } from "../support/read.js";
import { transfer } from "../support/transfer.js";

const ng = blocks(false);
const statistics = ng.block(5, Buffer.alloc(12));
const notTcp = ng.enhanced(Buffer.alloc(65_536));
const packets = transfer({ segments: 3000 }).map((bytes, i) => {
  return ng.enhanced(bytes, { ticks: BigInt(i * 1000), options: i % 9 ? [] : [[1, "the user's own"]] });
});
const head = join(ng.section(), ng.interface(), Buffer.concat(packets.slice(0, 5000)), statistics);
const filler = Buffer.concat(Array(THREAD_FROM_BYTES / 65_536).fill(notTcp));
const large = join(head, filler, ...packets.slice(5000), statistics);
const crowd = Array.from({ length: 1500 }, (_, i) => transfer({ port: i + 1, segments: 1 }).slice(3, 4)).flat();
const crowded = join(head, filler, Buffer.concat(crowd.map((bytes) => ng.enhanced(bytes))));

describe.runIf(availableParallelism() > 1)("a file that is large enough for a second thread to write", () => {
  const leavesNothing = (here) => expect(readdirSync(here.cwd)).toEqual(["in"]);

  it.each([
    ["with blocks and comments of its own", large, {}],
    ["with more findings than a batch takes", crowded, {}],
    ["with eventsOnly", large, { eventsOnly: true }],
    ["with no chosen connection", large, { ports: [1] }],
    ["cut off in a block", join(large, notTcp.subarray(0, 999)), {}],
  ])("comes out as it does from one thread, %s", async (_, capture, options) => {
    const here = folder({ in: capture });
    const { file, ...result } = await annotated(capture, options);
    expect(await annotate(here.path("in"), here.path("out"), options)).toEqual(result);
    expect(here.read("out").equals(file)).toBe(true);
  });

  it("ends where the analysis did, if the file grows afterwards", async () => {
    const here = folder({ in: large });
    await annotate(here.path("in"), here.path("out"), { onSender: () => appendFileSync(here.path("in"), notTcp) });
    expect(here.read("out").equals((await annotated(large)).file)).toBe(true);
  });

  it("is refused if it shrinks before it is copied", async () => {
    const here = folder({ in: large });
    const shrink = () => truncateSync(here.path("in"), head.length);
    const work = annotate(here.path("in"), here.path("out"), { onSender: shrink });
    await expect(work).rejects.toThrow(new InputError(`cannot read ${here.path("in")}: it changed while it was read`));
    leavesNothing(here);
  });

  it("reports damage, and leaves no output", () => {
    const here = folder({ in: join(large, Buffer.alloc(40, 0x7f)) });
    const stderr = expect.stringMatching(`^tcplens: cannot read in: damaged at byte ${large.length}: .*\n$`);
    expect(here.run(["annotate", "in", "-o", "out"])).toMatchObject({ status: 1, stderr });
    leavesNothing(here);
  });

  it.each(["", "--unhandled-rejections=none"])("reports running out of room, and leaves no output %s", (flags) => {
    const here = folder({ in: large });
    const stderr = "tcplens: cannot write out: file too large\n";
    expect(here.shell(`ulimit -f 100; NODE_OPTIONS=${flags} tcplens annotate in -o out`)).toMatchObject({
      status: 1,
      stderr,
    });
    leavesNothing(here);
  });

  it("can be stopped", async () => {
    const here = folder({ in: large });
    const controller = new AbortController();
    const onProgress = ({ bytesRead }) => bytesRead > head.length && controller.abort(new Error("enough"));
    const work = annotate(here.path("in"), here.path("out"), { onProgress, signal: controller.signal });
    await expect(work).rejects.toThrow("enough");
    leavesNothing(here);
  });
});
