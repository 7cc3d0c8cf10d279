import { vi } from "vitest";
import { Contest } from "../../../src/inference/evidence/contest.js";

/** The hypotheses about the first sender that `analyse` meets, as they stand at its end. */
export function hypothesesIn(analyse) {
  const run = vi.spyOn(Contest.prototype, "run");
  try {
    analyse();
    return run.mock.contexts[0].hypotheses;
  } finally {
    run.mockRestore();
  }
}
