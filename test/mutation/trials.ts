import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import type { Mutant } from "./mutant.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** They only catch a hang: a test that ran out of time would pass for one that caught its mutant. */
const LIMITS = { testTimeout: 300_000, hookTimeout: 300_000 };

/** The tests of one file whose full names hold `test`, on the source with one edit or none. */
export interface Trial {
  suite: string;
  test: string;
  mutant?: Mutant;
}

export interface Outcome {
  name: string;
  failed: boolean;
}

export function sourcePath(file: string): string {
  return join(ROOT, "src", file);
}

/**
 * Each trial is bundled with its own copy of the source. So the working tree is never edited, and one run of vitest
 * serves them all, where starting one for each would take far longer than the tests.
 */
export async function runTrials(trials: Trial[]): Promise<Outcome[][]> {
  const folder = mkdtempSync(join(tmpdir(), "tcplens-mutants-"));
  try {
    const suites: string[] = [];
    for (const [i, { suite, mutant }] of trials.entries()) {
      const outfile = join(folder, `${i}.bundle.mjs`);
      const entryPoints = [join(ROOT, "test", suite)];
      await build({ entryPoints, outfile, bundle: true, platform: "node", format: "esm", plugins: [editor(mutant)] });
      suites.push(`describe("#${i}", () => import("${pathToFileURL(outfile)}"));`);
    }
    writeFileSync(join(folder, "all.test.mjs"), suites.join("\n"));
    const pattern = trials.map(({ test }: Trial, i: number): string => `^#${i} .*${test.replace(/[^\w ]/g, "\\$&")}`);
    const results = runVitest(folder, pattern.join("|"));
    return trials.map((_: Trial, i: number) => results.filter(({ name }: Outcome) => name.startsWith(`#${i} `)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function editor(mutant: Mutant | undefined): Plugin {
  return {
    name: "mutant",
    setup(bundler): void {
      bundler.onResolve({ filter: /^vitest$/ }, () => ({ path: import.meta.resolve("vitest"), external: true }));
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const source = readFileSync(path, "utf8");
        const edited =
          mutant && path === sourcePath(mutant.file) ? source.replace(mutant.from, () => mutant.to) : source;
        // The bundle lies elsewhere, and must still find samples/.
        return { contents: edited.replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path))), loader: "ts" };
      });
    },
  };
}

function runVitest(folder: string, testNamePattern: string): Outcome[] {
  const outputFile = join(folder, "results.json");
  const test = { globals: true, testNamePattern, ...LIMITS, reporters: ["json"], outputFile };
  const config = `export default { test: { ...${JSON.stringify(test)}, server: { deps: { external: [/bundle/] } } } };`;
  writeFileSync(join(folder, "vitest.config.mjs"), config);
  spawnSync(process.execPath, [join(ROOT, "node_modules/vitest/vitest.mjs"), "run"], { cwd: folder, stdio: "ignore" });
  const [file] = JSON.parse(readFileSync(outputFile, "utf8")).testResults;
  if (file.assertionResults.length === 0) throw new Error(`The trials did not load: ${file.message}`);
  return file.assertionResults.map(
    ({ fullName, status }: Record<string, string>): Outcome => ({ name: fullName, failed: status === "failed" }),
  );
}
