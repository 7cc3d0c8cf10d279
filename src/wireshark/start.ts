import { spawn } from "node:child_process";
import { errorCode, TcplensError } from "../errors.js";

/** A Wireshark that cannot reach a display has exited by then. */
const START_MILLISECONDS: number = 1500;

/** Starts Wireshark so that it outlives this process and its terminal, and fails if it exits at once with an error. */
export function startWireshark(program: string, args: string[]): Promise<void> {
  return new Promise((resolve: () => void, reject: (error: Error) => void): void => {
    const child = spawn(program, args, { detached: true, stdio: "ignore" });
    const running = setTimeout((): void => {
      child.unref();
      resolve();
    }, START_MILLISECONDS);
    const finish = (problem?: string): void => {
      clearTimeout(running);
      if (problem === undefined) resolve();
      else reject(new TcplensError(problem));
    };
    child.on("error", (error: Error): void => {
      finish(`cannot start ${program}: ${errorCode(error) === "ENOENT" ? "no such program" : "it is not executable"}`);
    });
    child.on("exit", (status: number | null, signal: string | null): void => {
      const advice = "It needs a desktop session; start it by hand to see its own message.";
      finish(status === 0 ? undefined : `${program} stopped at once (${signal ?? `exit ${status}`}). ${advice}`);
    });
  });
}
