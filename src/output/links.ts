import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import { pathFromBytes, systemPath } from "../paths.js";

/** Where the descriptors of this process have names: on Linux, then on macOS and the BSDs. */
const DESCRIPTOR_FOLDERS = [`/proc/${process.pid}/fd`, "/dev/fd"];

/**
 * Where a path leads, also when nothing is there yet, so that a link is written through and stays a link. A name such as
 * `/dev/stdout` leads to a descriptor, and not to the file behind that.
 */
export function followLinks(path: string): string | number {
  const stats = lstatSync(systemPath(path), { throwIfNoEntry: false });
  if (!stats) return path;
  if (/^\d+$/.test(basename(path)) && DESCRIPTOR_FOLDERS.includes(realFolder(path))) return Number(basename(path));
  if (!stats.isSymbolicLink()) return path;
  const target = pathFromBytes(readlinkSync(systemPath(path), "buffer"));
  return followLinks(isAbsolute(target) ? target : realFolder(path) + sep + target);
}

function realFolder(path: string): string {
  return pathFromBytes(realpathSync.native(systemPath(dirname(path)), "buffer"));
}
