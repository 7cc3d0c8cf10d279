import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { groupOf, type KnownCapture, loadCorpus } from "./corpus.js";
import { type Damage, damage } from "./damage.js";
import { MEASURES, type Measure, mean, measure, type Scores } from "./measure.js";
import { askCommand, askWireshark, type CaptureFile } from "./tools.js";

export const SAMPLES = fileURLToPath(new URL("../../samples", import.meta.url));
const BUILT_COMMAND = [process.execPath, fileURLToPath(new URL("../../dist/cli.js", import.meta.url))];
const MEASURE_NAMES = Object.keys(MEASURES) as Measure[];
const LOWER_IS_BETTER: Measure[] = ["cwnd", "misled", "spread", "rtt", "badrtt", "wrong"];

export interface ScoreOptions {
  /** The command to score, or Wireshark's own TCP analysis. Default: the built tcplens. */
  tool?: string[] | "wireshark";
  /** Only the captures whose `CASE/PLACE` holds this text. */
  only?: string;
  damage?: Damage;
  /** Adds a row for each capture. */
  cases?: boolean;
}

/** Mean scores by row (`all`, `GROUP`, `GROUP/PLACE` and `CASE/PLACE`), each over `n` captures. */
export type Table = Record<string, Scores & { n: number }>;

/** Runs a tool over a folder laid out like samples/, and scores its answers against the truth. */
export async function scoreCorpus(corpus: string, options: ScoreOptions = {}): Promise<Table> {
  const captures = loadCorpus(corpus, options.only).map((capture) =>
    options.damage ? damage(capture, options.damage) : capture,
  );
  if (captures.length === 0) throw new Error(`no capture matches in ${corpus}; samples/README.md gives the layout`);
  return tabulate(captures, await scoreEach(captures, options.tool ?? BUILT_COMMAND), options.cases);
}

export function tabulate(captures: KnownCapture[], scores: Scores[], cases: boolean = false): Table {
  const members: Record<string, Scores[]> = {};
  captures.forEach((capture, index) => {
    const group = groupOf(capture);
    for (const label of ["all", group, `${group}/${capture.place}`, ...(cases ? [capture.name] : [])]) {
      members[label] ??= [];
      members[label].push(scores[index]);
    }
  });
  const labels = Object.keys(members).sort();
  return Object.fromEntries(labels.map((label) => [label, { n: members[label].length, ...average(members[label]) }]));
}

async function scoreEach(captures: KnownCapture[], tool: string[] | "wireshark"): Promise<Scores[]> {
  const scratch = mkdtempSync(join(tmpdir(), "tcplens-accuracy-"));
  try {
    const files: CaptureFile[] = captures.map((capture, index) => ({
      ...capture,
      file: join(scratch, `${index}.pcap`),
    }));
    for (const { file, pcap } of files) writeFileSync(file, pcap);
    const ask = tool === "wireshark" ? askWireshark : await askCommand(tool, files);
    const scores: Scores[] = [];
    const queue = files.entries();
    const work = async (): Promise<void> => {
      for (const [index, capture] of queue) scores[index] = measure(capture, await ask(capture));
    };
    await Promise.all(Array.from({ length: availableParallelism() }, work));
    return scores;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function average(all: Scores[]): Scores {
  const columns = MEASURE_NAMES.map((name) => [name, all.flatMap((scores) => scores[name] ?? [])] as const);
  return Object.fromEntries(columns.filter(([, values]) => values.length > 0).map(([name, v]) => [name, mean(v)]));
}

/** A line for each measure that misses its target. Targets of rows that the table lacks are skipped. */
export function shortfalls(table: Table, targets: Record<string, Scores> = readTargets()): string[] {
  return Object.entries(targets)
    .filter(([label]) => label in table)
    .flatMap(([label, row]) =>
      (Object.entries(row) as [Measure, number][]).flatMap(([name, target]) => {
        const score = table[label][name] ?? Number.NaN;
        const met = LOWER_IS_BETTER.includes(name) ? score <= target : score >= target;
        return met ? [] : `${label} ${name} ${score.toFixed(1)} (target ${target})`;
      }),
    );
}

function readTargets(): Record<string, Scores> {
  return JSON.parse(readFileSync(new URL("targets.json", import.meta.url), "utf8"));
}

export function formatTable(table: Table): string {
  const width = Math.max(...Object.keys(table).map((label) => label.length));
  const line = (label: string, n: string, cells: string[]): string =>
    `${label.padEnd(width)}${n.padStart(4)}${cells.map((cell) => cell.padStart(8)).join("")}\n`;
  const rows = Object.entries(table).map(([label, row]) => {
    const cells = MEASURE_NAMES.map((name) => row[name]?.toFixed(1) ?? "-");
    return line(label, String(row.n), cells);
  });
  return line("", "n", MEASURE_NAMES) + rows.join("");
}
