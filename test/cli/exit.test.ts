import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";
import { CLI, folder, sample } from "../support/command.js";
import { join } from "../support/headers.js";

const LIBRARY = new URL("../../dist/index.js", import.meta.url);
const short = sample("linux-cubic-tails/middle");
const files = {
  in: short,
  damaged: join(short, Buffer.alloc(40, 0x7f)),
  "program.mjs": `import { collectBeforeExit, summarize } from "${LIBRARY}";
    await summarize("in");
    collectBeforeExit();`,
};

// Whether a run would hang depends on the heap to the kilobyte, so this checks for what prevents it.
it.each([
  [[CLI, "annotate", "in", "-o", "out"], 0],
  [[CLI, "packets", "in", "-o", "out"], 0],
  [[CLI, "summary", "in"], 0],
  [[CLI, "report", "in", "-o", "out"], 0],
  [[CLI, "packets", "damaged", "-o", "out"], 1],
  [[CLI, "summary", "in", "--host", "nonsense"], 2],
  [["program.mjs"], 0],
  [["--expose-gc", "program.mjs"], 0],
])("node %j collects garbage last, and exits with %i", (args, code) => {
  const { status, stdout } = spawnSync(process.execPath, ["--trace-gc", ...args], { cwd: folder(files).cwd });
  expect(status).toBe(code);
  // "testing" is V8's reason for a collection that was asked for.
  expect(stdout.toString().trimEnd().split("\n").at(-1)).toMatch(/Mark-Compact.* testing/);
});
