import { readFileSync } from "node:fs";
import { pathFromBytes } from "../paths.js";

const REPLACEMENT_CHARACTER = "\ufffd";

/** `process.argv`, with the bytes that Node replaced because they are not UTF-8, such as those of a Latin-1 file name. */
export function exactArguments(): string[] {
  const { argv } = process;
  if (!argv.some((word: string): boolean => word.includes(REPLACEMENT_CHARACTER))) return argv;
  try {
    // Each word ends with a zero byte (proc(5)). Node's own options come before ours, so ours are counted from the end.
    const words = readFileSync("/proc/self/cmdline", "latin1").split("\0").slice(0, -1);
    return argv.map((word: string, index: number): string => {
      const bytes = Buffer.from(words.at(index - argv.length) ?? "", "latin1");
      return bytes.toString() === word ? pathFromBytes(bytes) : word;
    });
  } catch {
    return argv;
  }
}
