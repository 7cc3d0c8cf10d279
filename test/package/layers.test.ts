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

/** The folders of src/inference, from the bottom up. */
const ROOMS = ["machine", "view", "evidence", "pairing", "methods", "results", "scheduling"];

/** The folders directly inside `parent` that the files of `parent/folder` import, apart from that one. */
function importedBy(parent, folder) {
  const home = posix.join(parent, folder);
  const files = readdirSync(join(ROOT, home), { recursive: true }).filter((name) => name.endsWith(".ts"));
  const imported = files.flatMap((name) => {
    const specifiers = readFileSync(join(ROOT, home, name), "utf8").match(/(?<=")\.\.?\/[^"]*\.js(?=")/g);
    return (specifiers ?? []).map((specifier) => posix.join(folder, name.replaceAll("\\", "/"), "..", specifier));
  });
  const folders = new Set(imported.filter((path) => path.includes("/")).map((path) => path.split("/")[0]));
  return [...folders].filter((name) => name !== folder && name !== "..").sort();
}

const entries = (folder) => readdirSync(join(ROOT, folder)).sort();

it.each(Object.entries(MAY_IMPORT))("src/%s imports only the folders below it", (folder, allowed) => {
  expect(importedBy("src", folder)).toEqual(allowed);
});

it("gives everything in src/inference a place in the order", () => {
  expect(entries("src/inference")).toEqual(ROOMS.toSorted());
});

it.each(ROOMS)("src/inference/%s imports nothing above it", (room) => {
  const below = ROOMS.slice(0, ROOMS.indexOf(room));
  expect(importedBy("src/inference", room).filter((other) => !below.includes(other))).toEqual([]);
});

it.each(entries("src/inference/methods"))("src/inference/methods/%s imports no other method", (method) => {
  expect(importedBy("src/inference/methods", method)).toEqual([]);
});
