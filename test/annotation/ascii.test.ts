import { expect, it } from "vitest";
import { Text, writeDecimal } from "../../src/annotation/ascii.js";
import { seeded } from "../support/random.js";

function written(write: (view: DataView) => number) {
  const buffer = Buffer.alloc(100, "?");
  return buffer.toString("latin1", 1, write(new DataView(buffer.buffer)));
}

it.each([0, 2, 6, 9])("writes every digit of any safe integer, with %i decimals", (decimals) => {
  const random = seeded(decimals);
  const edges = [0, 1, 10, 999, 1000, 1e6, 1e9, 2 ** 31 - 1, 2 ** 31, Number.MAX_SAFE_INTEGER];
  const others = Array.from({ length: 2000 }, () => random(10 ** (1 + random(9))) * 10 ** random(7));
  for (const units of [...edges, ...others]) {
    const digits = String(units).padStart(decimals + 1, "0");
    const point = digits.length - decimals;
    const expected = `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, "");
    expect(written((view) => writeDecimal(view, 1, units, decimals))).toBe(expected);
    if (units > 0) expect(written((view) => writeDecimal(view, 1, -units, decimals))).toBe(`-${expected}`);
  }
});

it("writes text of any length", () => {
  const long = ",2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff,65535";
  for (let length = 0; length <= long.length; length++) {
    expect(written((view) => new Text(long.slice(0, length)).write(view, 1))).toBe(long.slice(0, length));
  }
});
