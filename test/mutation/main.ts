/**
 * Takes each rule of each paper out of the source in turn, and checks that its test then fails.
 *
 *     npx tsx test/mutation/main.ts [PATTERN]      only the rules whose names match
 *
 * To add a paper, write its table beside the others and list it in `MUTANTS`.
 */
import { readFileSync } from "node:fs";
import { JAISWAL } from "./jaiswal.js";
import { KLAVER } from "./klaver.js";
import { LEAST } from "./least.js";
import type { Mutant } from "./mutant.js";
import { SENDER } from "./sender.js";
import { TCPCSM } from "./tcpcsm.js";
import { TCPDEP } from "./tcpdep.js";
import { type Outcome, runTrials, sourcePath, type Trial } from "./trials.js";

const MUTANTS: Mutant[] = [...JAISWAL, ...TCPCSM, ...LEAST, ...KLAVER, ...TCPDEP, ...SENDER];

function places({ file, from }: Mutant): number {
  return readFileSync(sourcePath(file), "utf8").split(from).length - 1;
}

const chosen = MUTANTS.filter(({ rule }: Mutant): boolean => new RegExp(process.argv[2] ?? "").test(rule));
const fitting = chosen.filter((mutant: Mutant): boolean => places(mutant) === 1);
const suites = [...new Set(fitting.map(({ suite }: Mutant): string => suite))];
const outcomes = await runTrials([
  ...fitting.map((mutant: Mutant): Trial => ({ suite: mutant.suite, test: mutant.test, mutant })),
  ...suites.map((suite: string): Trial => ({ suite, test: "" })),
]);

/** What is wrong with a row, if anything. A mutant that does not even load fails no test, and so survives. */
function fault(mutant: Mutant): string | undefined {
  if (!fitting.includes(mutant)) return `its edit fits ${places(mutant)} places in ${mutant.file}`;
  const unmutated = outcomes[fitting.length + suites.indexOf(mutant.suite)];
  const guards = unmutated.filter(({ name }: Outcome): boolean => name.includes(mutant.test));
  if (guards.length === 0) return `no test is named "${mutant.test}"`;
  if (guards.some(({ failed }: Outcome): boolean => failed)) return "its test fails without the edit";
  return outcomes[fitting.indexOf(mutant)].some(({ failed }: Outcome): boolean => failed) ? undefined : "it survives";
}

let caught = 0;
for (const mutant of chosen) {
  const problem = fault(mutant);
  if (!problem) caught++;
  console.log(problem ? `FAILED  ${mutant.rule}: ${problem}` : `caught  ${mutant.rule}`);
}
console.log(`${caught} of ${chosen.length} caught`);
process.exitCode = caught === chosen.length ? 0 : 1;
