import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorCause, errorCode, OutputError } from "../errors.js";
import { packageFile } from "../version.js";
import { personalFolders } from "./folders.js";

export const PROFILE_NAME: string = "tcplens";

const SHIPPED: string = packageFile("lua-bridge");
const CLI_SCRIPT: string = packageFile("dist/cli.js");
const PLUGIN_FILE: string = "tcplens.lua";
/** The start of the SHA-256 of each file of the profile that was released and has changed since. */
const EARLIER_PROFILE_FILES: ReadonlySet<string> = new Set([
  "466069b5c39e55a9",
  "c0fbbf3740c23643",
  "ea94c426389d90be",
  "aa22804f58e3f8d8",
]);

/** The two paths that installing writes, and the only ones that uninstalling removes. */
export interface Installation {
  plugin: string;
  profile: string;
}

export function findInstallation(): Installation {
  const folders = personalFolders();
  return {
    plugin: join(folders.plugins, PLUGIN_FILE),
    profile: join(folders.configuration, "profiles", PROFILE_NAME),
  };
}

/** Writes the plugin, and tells whether that changed anything. */
export function installPlugin({ plugin }: Installation): boolean {
  const command = [process.execPath, CLI_SCRIPT].map(luaString).join(", ");
  const source = readFileSync(join(SHIPPED, PLUGIN_FILE), "utf8").replace(
    /^local COMMAND = .*$/m,
    (): string => `local COMMAND = { ${command} }`,
  );
  if (holds(plugin, source)) return false;
  write(plugin, source);
  return true;
}

/**
 * Writes the files that the profile lacks or has just as an earlier release shipped them, and tells whether there were
 * any. The rest hold the user's changes.
 */
export function installProfile({ profile }: Installation): boolean {
  const shipped = join(SHIPPED, "profile");
  const due = readdirSync(shipped).filter((file: string): boolean => isDue(join(profile, file)));
  // Not copied: a package store's read-only mode would come along, and Wireshark rewrites these files.
  for (const file of due) write(join(profile, file), readFileSync(join(shipped, file)));
  return due.length > 0;
}

function isDue(path: string): boolean {
  try {
    return EARLIER_PROFILE_FILES.has(createHash("sha256").update(readFileSync(path)).digest("hex").slice(0, 16));
  } catch {
    return !existsSync(path);
  }
}

/** Removes the plugin and the profile, and returns the paths that were there. */
export function uninstall({ plugin, profile }: Installation): string[] {
  return [plugin, profile].filter((path: string): boolean => {
    try {
      rmSync(path, { recursive: true });
      return true;
    } catch (error) {
      if (errorCode(error) === "ENOENT") return false;
      throw new OutputError(`cannot remove ${path}: ${errorCause(error)}`, { cause: error });
    }
  });
}

function holds(path: string, text: string): boolean {
  try {
    return readFileSync(path, "utf8") === text;
  } catch {
    return false;
  }
}

/** Renames into place, so that Wireshark never loads half a file, and a link is replaced and not written through. */
function write(path: string, content: string | Buffer): void {
  const part = `${path}.part`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(part, content);
    renameSync(part, path);
  } catch (error) {
    if (existsSync(part)) rmSync(part);
    throw new OutputError(`cannot write ${path}: ${errorCause(error)}`, { cause: error });
  }
}

/** A Lua string literal, in which any byte that could end or change it is a decimal escape. */
function luaString(text: string): string {
  const spell = (byte: number): string => {
    const character = String.fromCharCode(byte);
    return /[\w ./:@+-]/.test(character) ? character : `\\${String(byte).padStart(3, "0")}`;
  };
  return `"${Array.from(Buffer.from(text), spell).join("")}"`;
}
