import { createRequire } from "node:module";

/**
 * Call this last, so that the process cannot hang as it exits (nodejs/node#54918). When its event loop is empty, Node
 * blocks until V8's background compiles have ended. One that finds the heap at its limit waits for the main thread to
 * collect garbage, and so neither goes on. Large buffers count towards that limit until the next full collection, which
 * also sets the limit megabytes above what is in use.
 */
export function collectBeforeExit(): void {
  if (globalThis.gc) {
    globalThis.gc();
    return;
  }
  const require = createRequire(import.meta.url);
  const v8: typeof import("node:v8") = require("node:v8");
  const vm: typeof import("node:vm") = require("node:vm");
  // The flag gives `gc` to contexts that are made while it is set.
  v8.setFlagsFromString("--expose-gc");
  vm.runInNewContext("gc()");
  v8.setFlagsFromString("--no-expose-gc");
}
