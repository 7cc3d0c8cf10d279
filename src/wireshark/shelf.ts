/** Where results go that have no place beside their input. Only the newest few stay. */
import { lstatSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCause, OutputError } from "../errors.js";

/** Of each kind: enough for the windows that someone has open at once. */
export const KEPT_RESULTS: number = 5;
const OWNER_ONLY = 0o700;

/** A folder for this user alone, in the temporary folder. */
export function shelf(): string {
  const uid = process.getuid?.();
  const folder = join(tmpdir(), uid === undefined ? "tcplens" : `tcplens-${uid}`);
  try {
    if (!lstatSync(folder, { throwIfNoEntry: false })) mkdirSync(folder, { mode: OWNER_ONLY });
    // Anyone can take a name in /tmp first. On Windows, each user has a temporary folder of their own.
    const stats = lstatSync(folder);
    const isOurs = uid === undefined || (stats.uid === uid && (stats.mode & 0o777) === OWNER_ONLY);
    return stats.isDirectory() && isOurs ? folder : mkdtempSync(`${folder}-`);
  } catch (error) {
    throw new OutputError(`cannot write in ${tmpdir()}: ${errorCause(error)}`, { cause: error });
  }
}

/** A path on the shelf that is free, so that nothing is replaced under a window that shows it. */
export function freePath(folder: string, stem: string, suffix: string): string {
  for (let count = 1; ; count++) {
    const path = join(folder, `${stem}${count === 1 ? "" : `-${count}`}${suffix}`);
    if (!lstatSync(path, { throwIfNoEntry: false })) return path;
  }
}

/**
 * Marks a new result as ours to remove, and removes the oldest of its kind. The mark is a time of change in whole
 * seconds, which saving the file again takes away, so a copy in which someone has saved comments stays.
 */
export function makeRoom(folder: string, newest: string, suffix: string): void {
  const now = Math.floor(Date.now() / 1000);
  utimesSync(newest, now, now);
  const older = readdirSync(folder).flatMap((name: string): [path: string, time: number][] => {
    const path = join(folder, name);
    const stats = name.endsWith(suffix) && path !== newest ? statSync(path, { throwIfNoEntry: false }) : undefined;
    return stats && stats.mtimeMs % 1000 === 0 ? [[path, stats.ctimeMs]] : [];
  });
  older.sort((a: [string, number], b: [string, number]): number => b[1] - a[1]);
  for (const [path] of older.slice(KEPT_RESULTS - 1)) {
    try {
      rmSync(path);
    } catch {
      // Windows keeps a file that Wireshark has open. It goes another time.
    }
  }
}
