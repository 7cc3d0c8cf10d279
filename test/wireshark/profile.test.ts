import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { FIELDS } from "../../src/annotation/fields.js";
import { DISSECTORS, PLUGIN, TSHARK } from "./dissectors.js";
import { ROOT, Sandbox } from "./sandbox.js";

const box = new Sandbox();
const ANNOTATED = join(ROOT, "test/wireshark/fixtures/format-1.pcapng.gz");

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");
const captured = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), (match) => match[1]);

const recipes = read("docs/wireshark.md").split("## Filter recipes")[1].split("\n## ")[0];
const FILTERS = [
  ...captured(read("lua-bridge/profile/colorfilters"), /^@.*?@(.*)@/gm),
  ...captured(read("lua-bridge/profile/dfilter_buttons"), /^".*?",".*?","(.*?)"/gm).map((filter) =>
    filter.replaceAll("\\x22", '"'),
  ),
  ...captured(read("lua-bridge/profile/io_graphs"), /"(tcplens\.\w+)"/g),
  ...captured(recipes, /\| `(.*)` \|$/gm),
];

describe("the filters of the profile and of the guide", () => {
  it.each(DISSECTORS)("compile in $name", async (wireshark) => {
    expect(FILTERS.length).toBeGreaterThan(30);
    const any = FILTERS.map((filter) => `(${filter})`).join(" || ");
    expect((await wireshark.matches(ANNOTATED, any)).length).toBeGreaterThan(600);
  });

  // Wireshark takes any string, so a word that left the vocabulary would silently match nothing.
  it("use only words that the fields have, as do the plugin's expert items", () => {
    const known = FIELDS.flatMap((field) =>
      Object.keys(field.type === "word" ? field.words : { 1: "" }).map((word) => `${field.name} ${word}`),
    );
    const comparisons = FILTERS.join("\n").matchAll(/tcplens\.(\w+) (?:[=!]= |in )("\w+"|\{.*?\})/g);
    const experts = readFileSync(PLUGIN, "utf8").matchAll(/key = "(\w+)", value = ("\w+")/g);
    const used = [...comparisons, ...experts].flatMap(([, name, words]) =>
      captured(words, /"(\w+)"/g).map((word) => `${name} ${word}`),
    );
    expect(used.length).toBeGreaterThan(20);
    expect(used.filter((pair) => !known.includes(pair))).toEqual([]);
  });
});

describe.runIf(TSHARK)("the installed profile", () => {
  beforeAll(() => void box.tcplens("install"));

  function tshark(...args: string[]) {
    const { stdout, stderr } = box.run(TSHARK as string, ["-C", "tcplens", "-r", ANNOTATED, ...args]);
    expect(stderr.replace(/Running as user.*\n/, "")).toBe("");
    return stdout.trimEnd().split("\n");
  }

  it("has the columns, also when the plugin is named a second time", () => {
    const [row] = tshark("-X", `lua_script:${PLUGIN}`, "-T", "tabs", "-Y", 'tcplens.retransmission == "timeout"');
    expect(row).toMatch(/\ttimeout_recovery\t\d+\t\w+\t\d+\t[\d.]+ ms\t\ttimeout\ttimeout\t/);
  });

  it("colours by state, and leaves trouble visible", () => {
    const rules = new Set(tshark("--color", "-Tfields", "-eframe.coloring_rule.name"));
    const ours = ["slow start", "congestion avoidance", "fast recovery", "timeout", "needless retransmission"];
    expect([...rules]).toEqual(expect.arrayContaining([...ours.map((name) => `tcplens: ${name}`), "TCP trouble"]));
  });
});
