import { PassThrough } from "node:stream";
import { describe, expect, it, vi } from "vitest";
import { FIELDS } from "../../src/annotation/fields.js";
import { annotate } from "../../src/index.js";
import { MAX_HELD_BYTES } from "../../src/pipeline/delay-line.js";
import { folder } from "../support/command.js";
import { isRemark, parseBlocks, pcap } from "../support/files.js";
import { ethernet, ipv4, tcp } from "../support/headers.js";
import { annotated } from "../support/read.js";
import { exchange, request, transfer } from "../support/transfer.js";

/** Each frame's remarks, by its number. */
const remarksOf = (file) =>
  Object.fromEntries(
    parseBlocks(file)
      .filter((block) => block.packet)
      .map((block, index) => [index + 1, block.comments.filter(isRemark)])
      .filter(([, remarks]) => remarks.length > 0),
  );

describe("findings travel in the file", () => {
  it.each([false, true])("on each sender's first data, with its warnings (eventsOnly: %s)", async (eventsOnly) => {
    const { file, senders } = await annotated(pcap(exchange(request("a.example")).slice(3)), { eventsOnly });
    expect(senders[0].warnings).not.toEqual([]);
    const expected = senders.map(({ first_frame, src, src_port, finding, warnings }) => [
      first_frame,
      [
        expect.stringMatching(`^tcplens/1 sender=${src}:${src_port} receiver=\\S+ server_name=a.example `),
        `tcplens/1 finding: ${finding}`,
        ...warnings.map((warning) => `tcplens/1 warning: ${warning}`),
      ],
    ]);
    expect(remarksOf(file)).toEqual(Object.fromEntries(expected));
    // The first release's plugin would take such a key for the frame's own.
    for (const { name } of FIELDS) expect(Object.values(remarksOf(file)).join()).not.toContain(` ${name}=`);
  });

  it("with the capture's own warnings on its last TCP frame", async () => {
    const { file } = await annotated(pcap([...transfer(), ethernet(Buffer.alloc(9000), 0x88b5)]));
    expect(remarksOf(file)[11]).toEqual([expect.stringMatching(/^tcplens\/1 capture: mostly_not_tcp: /)]);
  });

  it("through a pipe, and are replaced by annotating again", () => {
    const { shell } = folder({ "a.pcap": pcap(transfer()) });
    const once = shell("cat a.pcap | tcplens annotate - -o -").bytes;
    expect(remarksOf(once)[4]).toContainEqual(expect.stringMatching(/^tcplens\/1 finding: \w/));
    expect(shell("tcplens annotate a.pcap -o - | tcplens annotate - -o -").bytes).toEqual(once);
  });

  it("on a later frame when the first has been written: the connection's last, or else any", async () => {
    const filler = Array(MAX_HELD_BYTES / 2 ** 16 + 400).fill(ethernet(Buffer.alloc(2 ** 16), 0x88b5));
    const [long, idle] = [transfer({ port: 1 }), transfer({ port: 2 })];
    const frames = [...long.slice(0, 5), ...idle, ...filler, ...long.slice(5), ethernet(ipv4(tcp()))];
    const { file } = await annotated(pcap(frames));
    const places = Object.entries(remarksOf(file)).map(([frame, [text]]) => [Number(frame), text]);
    expect(places).toEqual([
      [expect.any(Number), expect.stringContaining("receiver=198.51.100.2:2 ")],
      [frames.length - 1, expect.stringContaining("receiver=198.51.100.2:1 ")],
      [frames.length, expect.stringContaining("capture: mostly_not_tcp")],
    ]);
  });

  it("in sections of their own when a live capture ends after its last frame has gone", async () => {
    const [input, output, pieces] = [new PassThrough(), new PassThrough(), []];
    output.on("data", (piece) => pieces.push(piece));
    const done = annotate(input, output);
    input.write(pcap(transfer()));
    await vi.waitUntil(() => parseBlocks(Buffer.concat(pieces)).length === 2 + transfer().length, 60_000);
    input.end();
    const { senders } = await done;
    const file = Buffer.concat(pieces);
    expect(parseBlocks(file).at(-1).comments).toContain(`tcplens/1 finding: ${senders[0].finding}`);
    const { file: whole } = await annotated(pcap(transfer()));
    expect((await annotated(file)).file).toEqual(whole);
    // A section that holds packets stays.
    expect(parseBlocks((await annotated(Buffer.concat([whole, whole]))).file)).toHaveLength(
      2 * parseBlocks(whole).length,
    );
  });
});
