/** Windows's rules for files, with its refusals imitated. */
import { readdirSync } from "node:fs";
import { rename } from "node:fs/promises";
import { afterEach, expect, it, vi } from "vitest";
import { isSameFile } from "../../src/files.js";
import { annotate, OutputError } from "../../src/index.js";
import { folder } from "../support/command.js";
import { pcap } from "../support/files.js";
import { annotated } from "../support/read.js";
import { transfer } from "../support/transfer.js";

vi.mock("node:fs/promises", { spy: true });
afterEach(() => void vi.mocked(rename).mockReset());

const real = await vi.importActual<typeof import("node:fs/promises")>("node:fs/promises");
const capture = pcap(transfer());
const { file } = await annotated(capture);
const inUse = Object.assign(new Error("EPERM: operation not permitted, rename"), { code: "EPERM" });

it("tries again to replace a file that is held for a moment", async () => {
  const { cwd, path, read } = folder({ "out.pcapng": "older" });
  vi.mocked(rename).mockRejectedValueOnce(inUse).mockRejectedValueOnce(inUse);
  await annotate(capture, path("out.pcapng"));
  expect(readdirSync(cwd)).toEqual(["out.pcapng"]);
  expect(read("out.pcapng")).toEqual(file);
});

it("keeps the result beside a file that stays open", async () => {
  const { path, read } = folder({ "out.pcapng": "older" });
  vi.mocked(rename).mockImplementation((from, to) =>
    to === path("out.pcapng") ? Promise.reject(inUse) : real.rename(from, to),
  );
  const error = await annotate(capture, path("out.pcapng")).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(OutputError);
  expect(error.message).toContain(`(is it open in another program?). The result is in ${path("out.1.pcapng")}`);
  expect(read("out.pcapng").toString()).toBe("older");
  expect(read("out.1.pcapng")).toEqual(file);
});

it.each([
  ["win32", { dev: 2 ** 50 }, true],
  ["win32", { dev: 2 ** 50, birthtimeMs: 6 }, false],
  ["win32", { ino: 8 }, false],
  ["linux", { dev: 2 }, false],
  ["linux", { birthtimeMs: 6 }, true],
] as const)("on %s, a file that differs by %j is the same one: %s", (platform, difference, same) => {
  const stats = { dev: 1, ino: 7, birthtimeMs: 5 };
  expect(isSameFile(stats, { ...stats, ...difference }, platform)).toBe(same);
});
