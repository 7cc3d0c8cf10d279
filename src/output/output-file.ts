import { accessSync, constants, lstatSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { type FileHandle, open, rename, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { cannotWrite } from "./failure.js";
import { unfinishedFiles } from "./unfinished.js";

/**
 * A file that is written under a temporary name and renamed when it is whole, so that a failure leaves no half result
 * and harms no older one. A pipe or a device is written directly.
 */
export class OutputFile {
  readonly watched: boolean;
  readonly fd: number | undefined;
  private readonly path: string;
  private readonly handle: FileHandle;
  private readonly move: { from: string; to: string } | undefined;

  /** `existing` is what the path leads to now, and `mode` the permissions for a new file. */
  static async open(path: string, existing: Stats | undefined, mode: number): Promise<OutputFile> {
    if (existing?.isDirectory() || /[/\\]$/.test(path)) throw new Error("it is a directory; name a file");
    if (existing && !existing.isFile()) return new OutputFile(path, await open(path, "w"), undefined);
    // Renaming would replace even a file that its owner has protected.
    if (existing) accessSync(path, constants.W_OK);

    const to = followLinks(path);
    const from = join(dirname(to), `.tcplens-${process.pid}-${Math.random().toString(36).slice(2)}.part`);
    unfinishedFiles.add(from);
    try {
      return new OutputFile(path, await open(from, "wx", existing ? existing.mode & 0o777 : mode), { from, to });
    } catch (error) {
      unfinishedFiles.delete(from);
      throw error;
    }
  }

  private constructor(path: string, handle: FileHandle, move: { from: string; to: string } | undefined) {
    this.watched = move === undefined;
    this.fd = move && handle.fd;
    this.path = path;
    this.handle = handle;
    this.move = move;
  }

  async write(bytes: Uint8Array): Promise<void> {
    try {
      for (let at = 0; at < bytes.length; ) at += (await this.handle.write(bytes, at)).bytesWritten;
    } catch (error) {
      throw cannotWrite(this.path, error);
    }
  }

  async commit(): Promise<void> {
    try {
      await this.handle.close();
      if (!this.move) return;
      await rename(this.move.from, this.move.to);
      unfinishedFiles.delete(this.move.from);
    } catch (error) {
      throw cannotWrite(this.path, error);
    }
  }

  async discard(): Promise<void> {
    // The failure that led here is the one to report.
    await this.handle.close().catch((): void => {});
    if (!this.move) return;
    await rm(this.move.from, { force: true });
    unfinishedFiles.delete(this.move.from);
  }
}

/** Where a path leads, also when nothing is there yet, so that a link is written through and stays a link. */
function followLinks(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return followLinks(resolve(realpathSync(dirname(path)), readlinkSync(path)));
}
