import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { folder, samplePath } from "../support/command.js";
import { annotated } from "../support/read.js";
import { ROOT } from "../wireshark/sandbox.js";

const cases = readdirSync(join(ROOT, "samples")).filter((name) => !name.includes("."));

// esbuild.config.mjs rewrites the source that goes into the command.
it.each(cases)("the command says of %s just what the source does", async (name) => {
  const path = samplePath(`${name}/middle`);
  const { file, senders } = await annotated(path);
  const here = folder();
  expect(here.run(["annotate", path, "-o", "-"]).bytes.equals(file)).toBe(true);
  const lines = senders.map((sender) => `${JSON.stringify({ file: path, ...sender })}\n`);
  expect(here.run(["summary", path, "--json", "--all"]).stdout).toBe(lines.join(""));
});
