import { closeSync, constants, lstatSync, openSync, type Stats } from "node:fs";
import { type FileHandle, open, rename } from "node:fs/promises";
import { dirname, sep } from "node:path";
import { setTimeout } from "node:timers/promises";
import { errorCause, errorCode, OutputError } from "../errors.js";
import { systemPath } from "../paths.js";
import { removeUnfinished, temporaryName, unfinishedFiles } from "../unfinished.js";
import { cannotWrite } from "./failure.js";

/** How Windows refuses to rename a file, or over one, that another program has open (libuv's src/win/error.c). */
const IN_USE = ["EPERM", "EACCES", "EBUSY"];
/** A virus scanner or an indexer lets go within these 1.5 s. Wireshark holds on until its file is closed. */
const RETRY_MILLISECONDS = [10, 20, 50, 100, 200, 400, 800];

/** Node does not define these on Windows. */
const PERMISSIONS = 0o777;
const OWNER_PERMISSIONS = 0o700;
const GROUP_PERMISSIONS = 0o070;

/** The result is whole, but has another name than was asked for. */
export class NotReplaced extends OutputError {
  readonly keptAs: string;

  constructor(path: string, keptAs: string, cause: unknown) {
    const hint = IN_USE.includes(errorCode(cause) ?? "") ? " (is it open in another program?)" : "";
    super(`cannot replace ${path}: ${errorCause(cause)}${hint}. The result is in ${keptAs}`, { cause });
    this.keptAs = keptAs;
  }
}

/**
 * A file that is written under a temporary name and renamed when it is whole, so that a failure leaves no half result
 * and harms no older one. A pipe, a device or a descriptor is written directly.
 */
export class OutputFile {
  readonly watched: boolean;
  readonly fd: number | undefined;
  private readonly name: string;
  private readonly handle: FileHandle;
  /** Until the temporary file has been renamed or removed. */
  private move: { from: string; to: string } | undefined;
  private isEmpty: boolean = true;

  /** A regular file behind a descriptor is added to: the shell has emptied it already, unless it was told to append. */
  static async direct(path: string, existing: Stats | undefined): Promise<OutputFile> {
    return new OutputFile(path, await open(systemPath(path), existing?.isFile() ? "a" : "w"), undefined);
  }

  /** `to` is where `name` leads, `older` the file that is there now, and `mode` the permissions for a new one. */
  static async replacing(name: string, to: string, older: Stats | undefined, mode: number): Promise<OutputFile> {
    if (older) checkWritable(to);
    // path.join would cancel a `..` against the link before it.
    const from = dirname(to) + sep + temporaryName();
    unfinishedFiles.add(from);
    try {
      const handle = await open(systemPath(from), "wx", older ? older.mode & OWNER_PERMISSIONS : mode);
      if (older) await inherit(handle, older);
      return new OutputFile(name, handle, { from, to });
    } catch (error) {
      unfinishedFiles.delete(from);
      throw error;
    }
  }

  private constructor(name: string, handle: FileHandle, move: { from: string; to: string } | undefined) {
    this.watched = move === undefined;
    this.fd = move && handle.fd;
    this.name = name;
    this.handle = handle;
    this.move = move;
  }

  async write(bytes: Uint8Array): Promise<void> {
    try {
      for (let at = 0; at < bytes.length; this.isEmpty = false) at += (await this.handle.write(bytes, at)).bytesWritten;
    } catch (error) {
      throw cannotWrite(this.name, error);
    }
  }

  async commit(): Promise<void> {
    try {
      await this.handle.close();
    } catch (error) {
      throw cannotWrite(this.name, error);
    }
    if (!this.move) return;
    const { from, to } = this.move;
    try {
      await this.renameTo(from, to);
    } catch (error) {
      if (errorCode(error) === "ENOENT") throw cannotWrite(this.name, error);
      throw new NotReplaced(this.name, await this.setAside(from, to), error);
    }
  }

  async keep(): Promise<string | undefined> {
    if (this.isEmpty) await this.discard();
    await Promise.allSettled([this.handle.close()]);
    return this.move && this.setAside(this.move.from, this.move.to);
  }

  async discard(): Promise<void> {
    // The failure that led here is the one to report.
    await Promise.allSettled([this.handle.close()]);
    if (this.move) removeUnfinished(this.move.from);
    this.move = undefined;
  }

  /** Gives the file a name that harms no other, and returns it. */
  private async setAside(from: string, to: string): Promise<string> {
    try {
      const free = freeName(to);
      await this.renameTo(from, free);
      return free;
    } catch {
      this.letGo(from);
      return from;
    }
  }

  private async renameTo(from: string, to: string): Promise<void> {
    for (let attempt = 0; this.move; attempt++) {
      try {
        await rename(systemPath(from), systemPath(to));
        this.letGo(from);
      } catch (error) {
        if (attempt === RETRY_MILLISECONDS.length || !IN_USE.includes(errorCode(error) ?? "")) throw error;
        await setTimeout(RETRY_MILLISECONDS[attempt]);
      }
    }
  }

  private letGo(from: string): void {
    unfinishedFiles.delete(from);
    this.move = undefined;
  }
}

/** Renaming would replace even a protected file. Only opening it tells, since access() ignores Windows's ACLs. */
function checkWritable(path: string): void {
  try {
    closeSync(openSync(systemPath(path), constants.O_WRONLY));
  } catch (error) {
    // Another program has it open, and may have closed it by the time that the result is ready.
    if (errorCode(error) !== "EBUSY") throw error;
  }
}

/** Gives a file the owner, group and mode of the one that it replaces, as far as the user and the file system may. */
async function inherit(handle: FileHandle, { uid, gid, mode }: Stats): Promise<void> {
  const UNCHANGED = -1;
  const [group] = await Promise.allSettled([handle.chown(UNCHANGED, gid)]);
  // What one group was allowed is not given to another.
  const kept = group.status === "fulfilled" ? PERMISSIONS : PERMISSIONS & ~GROUP_PERMISSIONS;
  await Promise.allSettled([handle.chmod(mode & kept)]);
  await Promise.allSettled([handle.chown(uid, UNCHANGED)]);
}

/** `path` if nothing is there, else the first such of `NAME.1.EXTENSION`, `NAME.2.EXTENSION` and so on. */
function freeName(path: string): string {
  let name = path;
  for (let count = 1; lstatSync(systemPath(name), { throwIfNoEntry: false }); count++) {
    name = path.replace(/(\.\w+(\.gz)?)?$/i, `.${count}$&`);
  }
  return name;
}
