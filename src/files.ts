/** Which file a path or a stream leads to. */
import { fstatSync, type Stats, statSync } from "node:fs";

type Identity = Pick<Stats, "dev" | "ino" | "birthtimeMs">;

/**
 * On Windows, `stat` and `fstat` can give one volume two numbers (libuv/libuv#4698), and a file's own number may be 0 or
 * too long for a double. The time at which the file was made stands in for both.
 */
export function isSameFile(a: Identity, b: Identity, platform: NodeJS.Platform = process.platform): boolean {
  if (a.ino !== b.ino) return false;
  const bornTogether = a.birthtimeMs === b.birthtimeMs;
  if (a.dev !== b.dev) return platform === "win32" && bornTogether;
  return bornTogether || (a.ino > 0 && Number.isSafeInteger(a.ino));
}

/** The regular file of one of Node's file streams, which has a descriptor or, until it is open, a path. */
export function fileOfStream(stream: object): Stats | undefined {
  const { fd, path } = stream as { fd?: unknown; path?: string | Buffer };
  try {
    // An HTTP request has a `path` too, but no `fd`, not even null.
    const stats = typeof fd === "number" ? fstatSync(fd) : fd === null && path ? statSync(path) : undefined;
    return stats?.isFile() ? stats : undefined;
  } catch {
    // The stream will report that itself.
    return undefined;
  }
}
