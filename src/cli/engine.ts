import { createRequire } from "node:module";
import type { Progress } from "../pipeline/analysis.js";

/** For less input than this, V8's defaults do no harm, and loading `node:v8` would only slow the start. */
const FROM_BYTES = 1 << 20;

/** All that the delay line holds lives just long enough to leave the nursery, which V8's defaults do not expect. */
const FLAGS = [
  // Few records survive a minor collection, so waking helper threads costs more than they save.
  "--no-parallel-scavenge",
  // V8 learns to allocate long-lived records in the old generation only if the nursery is full-sized early on.
  "--semi-space-growth-factor=16",
  // The heap would grow to four times its live size between collections. This halves the peak memory.
  "--heap-growing-percent=40",
  // Deeper inlining ends no run sooner, and costs a tenth of its CPU time.
  "--max-inlined-bytecode-size-cumulative=200",
  // Nor does compiling a loop twice, or while it runs.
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
