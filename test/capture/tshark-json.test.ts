import { describe, expect, it } from "vitest";
import { EXPORTED_FIELDS } from "../../src/capture/json/completeness.js";
import { folder, hasTshark, sample, tshark } from "../support/command.js";
import { ENCAPSULATIONS } from "../support/encapsulations.js";
import { blocks, ownComments } from "../support/files.js";
import { join } from "../support/headers.js";
import { annotated, read, rows } from "../support/read.js";

const exported = EXPORTED_FIELDS.map((name) => `-e${name}`);
const SHAPES: [name: string, args: string[]][] = [
  ["-T json", ["-Tjson"]],
  ["-T json --no-duplicate-keys", ["-Tjson", "--no-duplicate-keys"]],
  ["-T json -x", ["-Tjson", "-x"]],
  ["-T json -x -j frame", ["-Tjson", "-x", "-jframe"]],
  ['-T json -x -J "frame pkt_comment"', ["-Tjson", "-x", "-Jframe pkt_comment"]],
  ["-T json -e", ["-Tjson", ...exported]],
  ["-T ek", ["-Tek"]],
  ["-T ek -x", ["-Tek", "-x"]],
  ["-T ek -e", ["-Tek", ...exported]],
];

describe.runIf(hasTshark).each(SHAPES)("real output of tshark %s", (_, args) => {
  it.each(["linux-reno-random/middle", "linux-bbr-ipv6/receiver"])("gives the same inference as %s", async (name) => {
    const capture = tshark(sample(name), "-c800", "-w-");
    expect((await read(capture)).segments.some((segment) => Number(segment?.sack.length) > 2)).toBe(true);
    expect(await rows(tshark(capture, ...args))).toEqual(await rows(capture));
  });

  it("gives the same segment in every link layer and tunnel", async () => {
    const b = blocks();
    const frames = ENCAPSULATIONS.flatMap(([, linkType, bytes], id) => [
      b.interface(linkType),
      b.enhanced(bytes, { id }),
    ]);
    const capture = join(b.section(), ...frames);
    const named = async (input: Buffer) =>
      (await read(input)).segments.map((segment, i) => ({ name: ENCAPSULATIONS[i][0], ...segment, tap: 0, realm: 0 }));
    expect(await named(tshark(capture, ...args))).toEqual(await named(capture));
  });
});

it.runIf(hasTshark)("-T jsonraw, which has no times, is refused with a command that works", async () => {
  const raw = tshark(sample("linux-cubic-tails/sender"), "-c3", "-Tjsonraw");
  await expect(read(raw)).rejects.toThrow(/lacks frame.time_epoch.*\nThis works: tshark/);
});

describe.runIf(hasTshark)("a packet's comments", () => {
  const b = blocks();
  const comments = ["Grüße", "two\nlines"];
  const options = comments.map((text): [number, string] => [1, text]);
  const capture = join(b.section(), b.interface(), b.enhanced(ENCAPSULATIONS[0][2], { options }));

  it("survive each command that an error recommends", async () => {
    const { message } = await read(Buffer.from('[{"layers":{"frame.len":["1"]}}]')).catch((thrown) => thrown);
    const commands = message.match(/tshark -r CAPTURE .*/g);
    expect(commands).toHaveLength(2);
    for (const command of commands) {
      const { file } = await annotated(folder({ CAPTURE: capture }).shell(command).bytes);
      expect(ownComments(file).slice(0, -1), command).toEqual(comments);
    }
  });

  it("get a warning when -j has left them out", async () => {
    const { warnings } = await annotated(tshark(capture, "-Tjson", "-x", "-jframe"));
    expect(warnings).toEqual([expect.stringMatching(/^comments_missing: .* -J "frame pkt_comment"$/)]);
  });
});
