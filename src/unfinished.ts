import { rmSync } from "node:fs";
import { systemPath } from "./paths.js";

/** The temporary files that are being written. */
export const unfinishedFiles: Set<string> = new Set();

/** Synchronous, so that it can run as the process ends. It never fails: the failure that led here is the one to report. */
export function removeUnfinished(path: string): void {
  unfinishedFiles.delete(path);
  try {
    rmSync(systemPath(path), { force: true });
  } catch {}
}

/** A name that no other file has, and that shows whose file it is. */
export function temporaryName(): string {
  return `.tcplens-${process.pid}-${Math.random().toString(36).slice(2)}.part`;
}
