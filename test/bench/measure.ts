import { spawnSync } from "node:child_process";
import { closeSync, openSync, rmSync } from "node:fs";
import { devNull } from "node:os";

export interface Cost {
  seconds: number;
  cpuSeconds: number;
  megabytes: number;
}

/** Extra certificates can double the time that Node takes to start, which would flatter the ratio for start-up. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };

/** Runs a command under GNU time, with its standard output going to a file. */
function once(command: string[], result: string, output: string): Cost {
  // Replacing the last run's result would add the file system's work on that, a third of a second on ext4.
  if (command.at(-1) === result) rmSync(result, { force: true });
  const fd = openSync(output, "w");
  const start = performance.now();
  const { status, stderr } = spawnSync("time", ["-f", "%U %S %M", ...command], { env, stdio: ["ignore", fd, "pipe"] });
  const seconds = (performance.now() - start) / 1000;
  closeSync(fd);
  if (status !== 0) throw new Error(`${command.join(" ")} failed: ${stderr}`);
  const [user, system, kibibytes] = (stderr.toString().trim().split("\n").at(-1) ?? "").split(" ").map(Number);
  return { seconds, cpuSeconds: user + system, megabytes: (kibibytes * 1024) / 1e6 };
}

/**
 * The fastest of some runs of each command. The commands take turns, so that a busy spell slows all alike. One that
 * writes the file `result` names it last.
 */
export function measure(runs: number, commands: string[][], result: string, output = devNull): Cost[] {
  const best = commands.map((command) => once(command, result, output));
  for (let run = 1; run < runs; run++) {
    for (const [i, command] of commands.entries()) {
      const cost = once(command, result, output);
      if (cost.seconds < best[i].seconds) best[i] = cost;
    }
  }
  return best;
}
