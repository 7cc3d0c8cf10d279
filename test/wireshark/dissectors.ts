import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { DissectSession, ProtoTree, Vector, WiregasmLib } from "@goodtools/wiregasm";
import { findProgram } from "../../src/programs.js";
import { ROOT, Sandbox } from "./sandbox.js";

export const PLUGIN = join(ROOT, "lua-bridge/tcplens.lua");
export const TSHARK = findProgram("tshark");

/** A real Wireshark with the plugin loaded. */
export interface Dissector {
  name: string;
  /** The numbers of the frames that pass a display filter. */
  matches(file: string, filter: string): Promise<number[]>;
  /** For each frame, the text of each of these fields; empty where it is absent. */
  values(file: string, fields: string[]): Promise<string[][]>;
  /** The lines of one frame's packet tree. */
  tree(file: string, frame: number): Promise<string[]>;
}

export const items = <Item>(vector: Vector<Item>) =>
  Array.from({ length: vector.size() }, (_, index) => vector.get(index));
const flatten = (tree: Vector<ProtoTree>): ProtoTree[] => items(tree).flatMap((node) => [node, ...flatten(node.tree)]);

let library: Promise<WiregasmLib> | undefined;

async function startWiregasm(): Promise<WiregasmLib> {
  const require = createRequire(import.meta.url);
  const script = require.resolve("@goodtools/wiregasm/dist/wiregasm");
  const ignore = () => {};
  const started: WiregasmLib = await require(script)({
    locateFile: (name: string) => join(dirname(script), name),
    print: ignore,
    printErr: ignore,
    handleStatus: ignore,
  });
  started.FS.writeFile("/plugins/tcplens.lua", readFileSync(PLUGIN));
  started.init();
  return started;
}

export async function inWiregasm<Result>(file: string, use: (session: DissectSession, lib: WiregasmLib) => Result) {
  library ??= startWiregasm();
  const lib = await library;
  lib.FS.writeFile("/uploads/capture", readFileSync(file));
  const session = new lib.DissectSession("/uploads/capture");
  try {
    const { code, error } = session.load();
    if (code !== 0) throw new Error(`Wiregasm cannot read ${file}: ${error}`);
    return use(session, lib);
  } finally {
    session.delete();
  }
}

/** Wireshark 4.4 with Lua 5.4, built for WebAssembly, so it is always there. */
export const wiregasm: Dissector = {
  name: "Wiregasm",
  matches: (file, filter) =>
    inWiregasm(file, (session, lib) => {
      const { ok, error } = lib.checkFilter(filter);
      if (!ok) throw new Error(`${filter}: ${error}`);
      return items(session.getFrames(filter, 0, 0).frames).map((frame) => frame.number);
    }),
  values: (file, fields) =>
    inWiregasm(file, (session) =>
      items(session.getFrames("", 0, 0).frames).map(({ number }) => {
        const filters = flatten(session.getFrame(number).tree).map((node) => node.filter.split(" == "));
        return fields.map((field) => filters.find(([name]) => name === field)?.[1].replaceAll('"', "") ?? "");
      }),
    ),
  tree: (file, frame) => inWiregasm(file, (session) => flatten(session.getFrame(frame).tree).map((node) => node.label)),
};

const sandbox = new Sandbox();

function tsharkLines(file: string, ...args: string[]) {
  const output = sandbox.output(TSHARK as string, ["-n", "-X", `lua_script:${PLUGIN}`, "-r", file, ...args]);
  return output.split(/\r?\n/).slice(0, -1);
}

const tshark: Dissector = {
  name: "tshark",
  matches: async (file, filter) => tsharkLines(file, "-Y", filter, "-Tfields", "-eframe.number").map(Number),
  values: async (file, fields) =>
    tsharkLines(file, "-Tfields", ...fields.map((field) => `-e${field}`)).map((line) => line.split("\t")),
  tree: async (file, frame) => tsharkLines(file, "-V", "-Y", `frame.number == ${frame}`).map((line) => line.trim()),
};

export const DISSECTORS = TSHARK ? [wiregasm, tshark] : [wiregasm];
