import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/**
 * The path of a file that ships with the package. Other modules cannot use their own `import.meta.url` for this: the
 * build joins them into one file at the top of `dist`, where this one lies too.
 */
export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve("../package.json")), path);
}

/** The package's version. */
export function version(): string {
  return JSON.parse(readFileSync(packageFile("package.json"), "utf8")).version;
}
