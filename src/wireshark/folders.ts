import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { posix, win32 } from "node:path";
import { findProgram } from "../programs.js";

/** The two folders of Wireshark's that belong to the user. */
export interface PersonalFolders {
  configuration: string;
  plugins: string;
}

const TSHARK_TIMEOUT_MS: number = 20_000;

/** Asks tshark, which knows about unusual builds, and without it follows Wireshark's own rules. */
export function personalFolders(): PersonalFolders {
  return askTshark() ?? usualFolders(process.platform, process.env, homedir());
}

function askTshark(): PersonalFolders | undefined {
  const tshark = findProgram("tshark");
  if (tshark === undefined) return undefined;
  const { stdout } = spawnSync(tshark, ["-G", "folders"], { encoding: "utf8", timeout: TSHARK_TIMEOUT_MS });
  const configuration = stdout?.match(/^Personal configuration:\s*(.+)$/m)?.[1];
  const plugins = stdout?.match(/^Personal Lua Plugins:\s*(.+)$/m)?.[1];
  return configuration && plugins ? { configuration, plugins } : undefined;
}

/** The rules of the Wireshark User's Guide, appendix B, "Files and Folders". */
export function usualFolders(platform: NodeJS.Platform, env: NodeJS.ProcessEnv, home: string): PersonalFolders {
  if (platform === "win32") {
    const roaming = env.APPDATA || win32.join(home, "AppData", "Roaming");
    const configuration = env.WIRESHARK_CONFIG_DIR || env.WIRESHARK_APPDATA || win32.join(roaming, "Wireshark");
    return { configuration, plugins: win32.join(configuration, "plugins") };
  }
  const current = posix.join(env.XDG_CONFIG_HOME || posix.join(home, ".config"), "wireshark");
  const legacy = posix.join(home, ".wireshark");
  return {
    configuration: env.WIRESHARK_CONFIG_DIR || (!existsSync(current) && existsSync(legacy) ? legacy : current),
    plugins: posix.join(home, ".local/lib/wireshark/plugins"),
  };
}
