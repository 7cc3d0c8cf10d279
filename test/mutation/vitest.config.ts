import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import type { Mutant } from "./mutant.js";

const mutant: Mutant | undefined = process.env.MUTANT ? JSON.parse(process.env.MUTANT) : undefined;

/** The edit is made as the file is loaded, so a run that is cut short leaves no mutant in the working tree. */
export default defineConfig({
  root: fileURLToPath(new URL("../..", import.meta.url)),
  plugins: [
    {
      name: "mutant",
      enforce: "pre",
      transform: (code: string, id: string): string | undefined =>
        mutant && id.endsWith(`/src/${mutant.file}`) ? code.replace(mutant.from, (): string => mutant.to) : undefined,
    },
  ],
  test: { include: ["test/**/*.test.ts"], testTimeout: 120_000 },
});
