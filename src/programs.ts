import { accessSync, constants, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, isAbsolute, join } from "node:path";

export type Program = "wireshark" | "tshark" | "editcap" | "capinfos";

/** The path of one of Wireshark's programs: from PATH, or where the macOS and Windows installers put it. */
export function findProgram(name: Program): string | undefined {
  // A relative entry would run whatever lies in the current folder, beside captures from anywhere.
  const onPath = (process.env.PATH ?? "").split(delimiter).filter(isAbsolute);
  const file = process.platform === "win32" ? `${name}.exe` : name;
  const candidates = onPath.map((folder: string): string => join(folder, file));

  if (process.platform === "darwin") {
    const bundled = join("Applications/Wireshark.app/Contents/MacOS", name === "wireshark" ? "Wireshark" : name);
    candidates.push(join("/", bundled), join(homedir(), bundled));
  } else if (process.platform === "win32") {
    for (const folder of [process.env.ProgramFiles, process.env["ProgramFiles(x86)"]]) {
      if (folder) candidates.push(join(folder, "Wireshark", file));
    }
  }
  return candidates.find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
