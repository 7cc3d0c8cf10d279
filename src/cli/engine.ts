import { createRequire } from "node:module";
import type { HeapSpaceInfo } from "node:v8";
import type { Progress } from "../pipeline/analysis.js";

/** For less input than this, V8's defaults do no harm, and loading `node:v8` would only slow the start. */
const FROM_BYTES = 1 << 20;

/** V8's defaults suit programs that run for long on a large heap. Ours ends within seconds, and keeps little. */
const FLAGS = [
  // Few records survive the nursery, so waking helper threads costs more than they save.
  "--no-parallel-scavenge",
  // The heap would grow to four times its live size between collections.
  "--heap-growing-percent=40",
  // Compiling is a quarter of the CPU time. Inlining rare calls, or compiling a loop twice or as it runs, does not pay.
  "--max-inlined-bytecode-size-cumulative=700",
  "--min-inlining-frequency=0.4",
  "--no-turbo-loop-peeling",
  "--no-use-osr",
];

/** Bytes, in both halves. The records of a block die in a nursery of this size, and Node 24's would grow to four times it. */
const NURSERY = 32 << 20;
/** Objects kept at a time to make it grow, and the most such steps. Node 20 to 24 take 4 to 8. */
const BALLAST = 1 << 14;
const MOST_STEPS = 32;

type V8 = typeof import("node:v8");

let tuned: boolean = false;

/** Tunes V8 once a run proves to be long. This is for the command only: a library must leave the process alone. */
export function tuneEngine({ totalBytes, bytesRead }: Progress): void {
  if (tuned || (totalBytes ?? bytesRead) < FROM_BYTES) return;
  tuned = true;
  const v8: V8 = createRequire(import.meta.url)("node:v8");
  for (const flag of FLAGS) v8.setFlagsFromString(flag);
  sizeNursery(v8);
}

/** Its limit is fixed before the program runs, but not its steps. So survivors make it take one, and the rest are of 1. */
function sizeNursery(v8: V8): void {
  const kept: object[][] = [];
  while (kept.length < MOST_STEPS) {
    const nursery = v8.getHeapSpaceStatistics().find(({ space_name }: HeapSpaceInfo) => space_name === "new_space");
    const factor = Math.max(1, Math.floor(NURSERY / (nursery?.space_size || NURSERY)));
    v8.setFlagsFromString(`--semi-space-growth-factor=${factor}`);
    if (factor === 1) return;
    kept.push(Array.from({ length: BALLAST }, (): object => ({ factor })));
  }
}
