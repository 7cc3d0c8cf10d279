import { expect, it } from "vitest";
import { DelayLine, MAX_HELD_BYTES, MAX_HELD_FRAMES } from "../../src/pipeline/delay-line.js";

function line() {
  const settled: number[] = [];
  const released: number[] = [];
  const release = (_: unknown, frame: number) => {
    if (frame > (settled.at(-1) ?? 0)) throw new Error(`frame ${frame} was released before it was settled`);
    released.push(frame);
  };
  const delay = new DelayLine({ settle: (frame) => settled.push(frame), annotation: () => undefined }, { release });
  let frames = 0;
  const add = (count: number, size: number) => {
    for (let i = 0; i < count; i++) delay.add(frames, ++frames, 0, size);
  };
  return { delay, add, settled, released };
}

it("settles a quarter whenever it is full of frames, and releases them in order", () => {
  const { add, settled, released } = line();
  add(MAX_HELD_FRAMES - 1, 100);
  expect(settled).toEqual([]);
  add(MAX_HELD_FRAMES + 1, 100);
  expect(settled).toEqual([1, 2, 3, 4, 5].map((quarters) => (quarters * MAX_HELD_FRAMES) / 4));
  expect(released.every((frame, i) => frame === i + 1)).toBe(true);
  expect(released).toHaveLength(MAX_HELD_FRAMES + 1);
});

it("settles a quarter when it is full of bytes", () => {
  const { add, settled } = line();
  add(128, MAX_HELD_BYTES / 128);
  expect(settled).toEqual([]);
  add(1, 1000);
  expect(settled).toEqual([33]);
});

it("lets go of everything before a huge block", () => {
  const { delay, add, released } = line();
  add(10, 100);
  delay.charge(MAX_HELD_BYTES + 1);
  expect(released).toHaveLength(10);
});
