/**
 * Takes each rule of each paper out of the source in turn, and checks that its test then fails.
 *
 *     npx tsx test/mutation/main.ts [PATTERN]      only the rules whose names match
 *
 * To add a paper, write its table beside the others and list it in `MUTANTS`.
 */
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { JAISWAL } from "./jaiswal.js";
import { KLAVER } from "./klaver.js";
import { LEAST } from "./least.js";
import type { Mutant } from "./mutant.js";
import { TCPCSM } from "./tcpcsm.js";

const MUTANTS: Mutant[] = [...JAISWAL, ...TCPCSM, ...LEAST, ...KLAVER];
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

interface Result {
  fullName: string;
  status: string;
}

/** The results of the tests in one file, or of those named for a mutant, with its edit made. */
function run(suite: string, mutant?: Mutant): Result[] {
  const only = mutant ? ["-t", mutant.test.replace(/[^\w ]/g, "\\$&")] : [];
  const vitest = ["node_modules/vitest/vitest.mjs", "run", "-c", "test/mutation/vitest.config.ts", "--reporter=json"];
  const env = { ...process.env, MUTANT: JSON.stringify(mutant) ?? "" };
  const { stdout } = spawnSync(process.execPath, [...vitest, `test/${suite}`, ...only], { cwd: ROOT, env });
  const files: { assertionResults: Result[] }[] = JSON.parse(stdout.toString()).testResults;
  return files.flatMap(({ assertionResults }): Result[] => assertionResults);
}

const unmutated = new Map<string, Result[]>();

/** What is wrong with a row, if anything. A mutant that does not even load fails no test, and so survives. */
function fault(mutant: Mutant): string | undefined {
  const { file, from, suite, test } = mutant;
  const places = readFileSync(`${ROOT}src/${file}`, "utf8").split(from).length - 1;
  if (places !== 1) return `its edit fits ${places} places in ${file}`;
  if (!unmutated.has(suite)) unmutated.set(suite, run(suite));
  const guards = unmutated.get(suite)?.filter(({ fullName }: Result): boolean => fullName.includes(test)) ?? [];
  if (guards.length === 0) return `no test is named "${test}"`;
  if (guards.some(({ status }: Result): boolean => status !== "passed")) return "its test fails without the edit";
  return run(suite, mutant).some(({ status }: Result): boolean => status === "failed") ? undefined : "it survives";
}

const chosen = MUTANTS.filter(({ rule }: Mutant): boolean => new RegExp(process.argv[2] ?? "").test(rule));
let caught = 0;
for (const mutant of chosen) {
  const problem = fault(mutant);
  if (!problem) caught++;
  console.log(problem ? `FAILED  ${mutant.rule}: ${problem}` : `caught  ${mutant.rule}`);
}
console.log(`${caught} of ${chosen.length} caught`);
process.exitCode = caught === chosen.length ? 0 : 1;
