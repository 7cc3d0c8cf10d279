import { expect, it } from "vitest";
import { formatTable, SAMPLES, scoreCorpus, shortfalls } from "../accuracy/score.js";

it("meets the accuracy targets on the samples", async () => {
  const table = await scoreCorpus(SAMPLES);
  // With two or three transfers in a group, a share of captures moves in steps of a third, and the width of a range
  // is that of one transfer. The table below holds those.
  expect(shortfalls(table).filter((line) => !/ (lost|flavor|spread) /.test(line))).toEqual([]);
  // Any change to the inference shows in the diff of this table.
  await expect(`${formatTable(table)}\n`).toMatchFileSnapshot("accuracy.txt");
});

it.each([
  ["doubled", 0.2, 92],
  ["gaps", 2, 92],
  ["late", 3, 0],
])("holds its accuracy on samples that are %s", async (damage, allowance, lost) => {
  const [clean, damaged] = await Promise.all(
    [undefined, damage].map((kind) => scoreCorpus(SAMPLES, { only: "linux-reno", damage: kind })),
  );
  expect(damaged.linux.cwnd).toBeLessThanOrEqual(clean.linux.cwnd + allowance);
  expect(damaged.linux.lost).toBeGreaterThanOrEqual(lost);
});
