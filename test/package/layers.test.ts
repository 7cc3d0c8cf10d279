import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../wireshark/sandbox.js";

/** The folders that each may import, as docs/architecture.md lists them. None leads back to itself. */
const MAY_IMPORT = {
  annotation: [],
  capture: [],
  wireshark: [],
  decode: ["capture"],
  flow: ["annotation", "decode"],
  inference: ["annotation", "decode", "flow"],
  output: ["annotation", "capture"],
  pipeline: ["annotation", "capture", "decode", "flow", "inference", "output"],
  cli: ["annotation", "output", "pipeline", "wireshark"],
};

it.each(Object.entries(MAY_IMPORT))("src/%s imports only the folders below it", (folder, allowed) => {
  const files = readdirSync(join(ROOT, "src", folder), { recursive: true }).filter((name) => name.endsWith(".ts"));
  const imported = files.flatMap((name) => {
    const specifiers = readFileSync(join(ROOT, "src", folder, name), "utf8").match(/(?<=")\.\.?\/[^"]*\.js(?=")/g);
    return (specifiers ?? []).map((specifier) => posix.join(folder, name.replaceAll("\\", "/"), "..", specifier));
  });
  const folders = new Set(imported.filter((path) => path.includes("/")).map((path) => path.split("/")[0]));
  folders.delete(folder);
  expect([...folders].sort()).toEqual(allowed);
});
