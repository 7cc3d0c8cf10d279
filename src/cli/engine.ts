import { createRequire } from "node:module";
import type { Progress } from "../pipeline/analysis.js";

/** For less input than this, V8's defaults do no harm, and loading `node:v8` would only slow the start. */
const FROM_BYTES = 1 << 20;

/** V8's defaults suit programs that run for long on a large heap. Ours ends within seconds, and keeps little. */
const FLAGS = [
  // The nursery reaches its full size at once, so that the records of a block die in it.
  "--semi-space-growth-factor=16",
  // Few of them survive, so waking helper threads costs more than they save.
  "--no-parallel-scavenge",
  // The heap would grow to four times its live size between collections.
  "--heap-growing-percent=40",
  // Compiling is a third of a run's CPU time. Deeper inlining, and compiling a loop twice or while it runs, do not repay it.
  "--max-inlined-bytecode-size-cumulative=200",
  "--no-turbo-loop-peeling",
  "--no-use-osr",
];

let tuned: boolean = false;

/** Tunes V8 once a run proves to be long. This is for the command only: a library must leave the process alone. */
export function tuneEngine({ totalBytes, bytesRead }: Progress): void {
  if (tuned || (totalBytes ?? bytesRead) < FROM_BYTES) return;
  tuned = true;
  const v8: typeof import("node:v8") = createRequire(import.meta.url)("node:v8");
  for (const flag of FLAGS) v8.setFlagsFromString(flag);
}
