import { spawnSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { MAX_RECORD_BYTES } from "../../src/capture/json/records.js";
import { MAX_BLOCK_BYTES, MAX_PACKET_BYTES, MAX_PACKET_OPTION_BYTES } from "../../src/capture/reader.js";
import { InputError, packets } from "../../src/index.js";
import { MAX_HELD_BYTES } from "../../src/pipeline/delay-line.js";
import { CLI, folder } from "../support/command.js";
import { blocks, type Option, parseBlocks, pcap } from "../support/files.js";
import { ethernet, ipv4, join, tcp } from "../support/headers.js";
import { seeded } from "../support/random.js";
import { annotated, inPieces, read } from "../support/read.js";

const b = blocks();
const start = join(b.section(), b.interface());
const frame = ethernet(ipv4(tcp({ length: 1 })));
const record = (more: object = {}) =>
  JSON.stringify({
    layers: { frame_raw: frame.toString("hex"), "frame.time_epoch": "1", "frame.encap_type": "1", ...more },
  });

/** Comments that take so many bytes as options, a multiple of 4. */
function filling(bytes: number) {
  const sizes = Array.from({ length: Math.ceil(bytes / 65_536) }, (_, i) => Math.min(bytes - i * 65_536, 65_536));
  return sizes.map((size) => "c".repeat(size - 4));
}
const asOptions = (comments: string[]) => comments.map((text): Option => [1, text]);
const ofSize = (size: number) => join(frame, Buffer.alloc(size - frame.length));

/** A block without the option that ends its options. */
function unended(block: Buffer) {
  const length = b.numbers([4, block.length - 4]);
  return join(block.subarray(0, 4), length, block.subarray(8, -8), length);
}

describe("whatever is written is read again", () => {
  const optionsOf = (bytes: number) => ({ options: asOptions(filling(bytes)) });
  const near = (limit: number, seed: number) => [0, 4, -4, -8, -4 * seeded(seed)(200)].map((step) => limit + step);

  it.each([
    ["a pcap record", MAX_PACKET_BYTES, (size) => pcap([ofSize(size)], { snapLength: 2 ** 31 })],
    ["an enhanced packet", MAX_PACKET_BYTES, (size) => join(start, b.enhanced(ofSize(size)))],
    ["a simple packet", MAX_PACKET_BYTES, (size) => join(start, b.simple(ofSize(size)))],
    ["options", MAX_PACKET_OPTION_BYTES, (size) => join(start, b.enhanced(frame, optionsOf(size - 4)))],
    ["unended options", MAX_PACKET_OPTION_BYTES, (size) => join(start, unended(b.enhanced(frame, optionsOf(size))))],
    [
      "comments in JSON",
      MAX_PACKET_OPTION_BYTES,
      (size) => Buffer.from(record({ "frame.comment": filling(size - 4) })),
    ],
  ])("with %s near the limit, and refused past it", async (name, limit, make) => {
    for (const size of [...near(limit, name.length), limit - 4000]) {
      const result = await annotated(make(size)).catch((thrown) => thrown);
      if (size > limit) {
        expect(result, `${size}`).toBeInstanceOf(InputError);
        continue;
      }
      const again = await annotated(result.file);
      expect(again.file.equals(result.file), `${size}`).toBe(true);
      const full = result.warnings.filter((warning) => warning.startsWith("options_full: 1 frame had"));
      expect(result.comments + full.length, `${size}`).toBe(1);
    }
  });

  it("with a section header of the largest size", async () => {
    const section = b.section(asOptions(filling(MAX_BLOCK_BYTES - 32)));
    const { file } = await annotated(join(section, b.interface(), b.enhanced(frame)));
    expect(section.length).toBe(MAX_BLOCK_BYTES);
    expect((await read(file)).frames).toHaveLength(1);
  });
});

describe("JSON", () => {
  it("has its comments counted in the hindsight", async () => {
    const line = Buffer.from(record({ "frame.comment": filling(2 ** 19) }));
    let given = 0;
    // Bytes, not a stream, so that no clock lets a frame out.
    const onProgress = ({ frames }) => (given = frames);
    await packets(Buffer.concat(Array(200).fill(line)), { onProgress }).next();
    expect((given - 3) * 2 ** 19).toBeLessThan(MAX_HELD_BYTES);
  });

  it("gets a warning for a comment that no option can hold", async () => {
    const { warnings } = await annotated(Buffer.from(record({ "frame.comment": "c".repeat(65_536) })));
    expect(warnings).toEqual([expect.stringMatching(/^comments_cut: /)]);
  });

  it.each([
    ["data", `over the limit of ${MAX_RECORD_BYTES} bytes`],
    ["frame.comment", "comments or fields over the limit"],
  ])("with too many escapes in %s is refused in little memory", (key, cause) => {
    const { cwd } = folder({ in: `[{"layers":{"${key}":"${"\\n".repeat(MAX_RECORD_BYTES / 2 + 9000)}` });
    const args = ["--max-old-space-size=150", CLI, "summary", "in"];
    const { status, stderr } = spawnSync(process.execPath, args, { cwd, encoding: "utf8" });
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(cause) });
  });

  it("keeps long comments whole beside long strings that are not wanted, wherever an escape is cut", async () => {
    for (let seed = 0; seed < 30; seed++) {
      const random = seeded(seed);
      const text = () => Array.from({ length: random(9000) }, () => '\\\\"\t\x01u0é'[random(8)]).join("");
      const comment = text();
      const json = Buffer.from(record({ data: text(), "frame.comment": comment, [text()]: text() }));
      const { file } = await annotated(inPieces(json, () => 1 + random(seed % 2 ? 40 : 9000)));
      expect(parseBlocks(file)[2].comments[0], `seed ${seed}`).toBe(comment);
    }
  });

  it("is refused for a bad escape deep in a string that is not wanted", async () => {
    const json = record({ data: `${"\n".repeat(9000)}HERE${"\n".repeat(9000)}` }).replace("HERE", "\\x");
    await expect(read(Buffer.from(json))).rejects.toThrow(/invalid JSON .* a bad escape/);
  });
});
