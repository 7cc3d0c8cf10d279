import { createReadStream, createWriteStream, readdirSync, truncateSync } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { describe, expect, it, vi } from "vitest";
import { FIELDS } from "../../src/annotation/fields.js";
import * as library from "../../src/index.js";
import { annotate, InputError, OutputError, packets, summarize, UsageError } from "../../src/index.js";
import { Jaiswal } from "../../src/inference/methods/jaiswal/jaiswal.js";
import { MAX_OPEN_CONNECTIONS } from "../../src/inference/scheduling/analyzer.js";
import { MAX_HELD_FRAMES } from "../../src/pipeline/delay-line.js";
import { folder, sample, samplePath } from "../support/command.js";
import { isRemark, parseBlocks, pcap } from "../support/files.js";
import { ethernet, ipv4, tcp } from "../support/headers.js";
import { annotated, inPieces, rows } from "../support/read.js";
import { transfer } from "../support/transfer.js";

const LOSSY = "linux-reno-random/middle";
const three = pcap([
  ...transfer({ port: 80, segments: 2 }),
  ...transfer({ port: 443, segments: 9, client: "2001:db8::1", server: "2001:db8:1::2" }),
  ...transfer({ port: 22, segments: 5, client: "10.1.2.3" }),
]);
const ports = async (options: library.AnalysisOptions) =>
  (await summarize(three, options)).senders.map((s) => s.dst_port);

it("exports what the manual lists, and no more", () => {
  const errors = ["InputError", "OutputError", "TcplensError", "UsageError"];
  expect(Object.keys(library).sort()).toEqual([...errors, "annotate", "collectBeforeExit", "packets", "summarize"]);
});

it("takes a path, bytes or a stream alike", async () => {
  const expected = await summarize(samplePath(LOSSY));
  expect(expected.senders[0].retransmissions).toBeGreaterThan(0);
  expect(await summarize(new Uint8Array(sample(LOSSY)))).toEqual(expected);
  expect(await summarize(createReadStream(samplePath(LOSSY)))).toEqual(expected);
  await expect(summarize(Readable.from(["text"]))).rejects.toThrow(InputError);
});

it("gives outlines that lack only the papers' results, and then does not work those out", async () => {
  const [{ jaiswal, least, tcpdep, tcp_friendly, ...expected }] = (await summarize(sample(LOSSY))).senders;
  const replicas = vi.spyOn(Jaiswal.prototype, "add");
  const onOutline = vi.fn();
  await summarize(sample(LOSSY), { top: 0, onOutline });
  expect(onOutline.mock.calls).toEqual([[expected]]);
  expect(replicas).not.toHaveBeenCalled();
  replicas.mockRestore();
});

describe("comments, rows and summaries", () => {
  const headersOnly = transfer({ segments: MAX_HELD_FRAMES * 0.6 }).map((bytes, i) => {
    return {
      bytes: bytes.subarray(0, 54),
      wireLength: bytes.length,
      seconds: Math.floor(i / 1000),
      fraction: (i % 1000) * 1000,
    };
  });

  it.each([
    ["a lossy transfer", sample(LOSSY)],
    ["more frames than the delay line holds", pcap(headersOnly)],
  ])("agree on %s", async (_, capture) => {
    const { file, senders } = await annotated(inPieces(capture, () => 70_001));
    const comments = parseBlocks(file).flatMap((block) => (block.packet ? block.comments[0] : []));
    const fromRows = (await rows(capture)).map((row) => {
      const pairs = FIELDS.flatMap(({ name }) => (name in row ? [`${name}=${row[name as keyof typeof row]}`] : []));
      return ["tcplens/1", ...pairs, ...(row.trigger ? [`frame=${row.frame}`] : [])].sort().join(" ");
    });
    expect(comments.map((comment) => comment.split(" ").sort().join(" "))).toEqual(fromRows);
    expect(senders).toEqual((await summarize(capture)).senders);
  });
});

it("lists the biggest senders first, and keeps the top ones", async () => {
  expect(await ports({})).toEqual([443, 22, 80]);
  expect(await summarize(three, { top: 1 })).toMatchObject({
    senderCount: 3,
    senders: [{ dst_port: 443, bytes: 9000 }],
  });
});

it.each([
  [{ ports: [80, 22] }, [22, 80]],
  [{ ports: [40000] }, [443, 22, 80]],
  [{ hosts: ["198.51.100.2"] }, [22, 80]],
  [{ hosts: ["10.0.0.0/8", "2001:DB8:1:0::2"] }, [443, 22]],
  [{ hosts: ["2001:db8::/33"] }, [443]],
  [{ hosts: ["0.0.0.0/0"], ports: [80, 443] }, [80]],
  [{ hosts: ["10.1.2.2/32"] }, []],
])("chooses flows by %j", async (options, expected) => expect(await ports(options)).toEqual(expected));

it.each([{ hosts: ["example.org"] }, { hosts: ["10.0.0.0/33"] }, { ports: [65536] }, { top: -1 }])(
  "refuses %j",
  async (options) => {
    await expect(ports(options)).rejects.toThrow(UsageError);
  },
);

it("with eventsOnly, comments on just the frames where something happened", async () => {
  const { file } = await annotated(sample(LOSSY), { eventsOnly: true });
  const commented = parseBlocks(file)
    .slice(2)
    .flatMap((block, i) => (block.comments.some((text) => !isRemark(text)) ? [i + 1] : []));
  const eventful = (await rows(sample(LOSSY))).filter((row) => row.event ?? row.retransmission);
  expect(commented).toEqual(eventful.map((row) => row.frame));
  expect(commented.length).toBeGreaterThan(10);
});

it("gives rows of a live stream while it is silent, and closes the stream when the loop is left", async () => {
  const stream = new PassThrough();
  stream.write(pcap(transfer()));
  for await (const row of packets(stream)) if (row.frame === 11) break;
  expect(stream.destroyed).toBe(true);
});

it("refuses to write over the file that a stream reads, or to a stream on its input", async () => {
  const { path, read } = folder({ in: three });
  await expect(annotate(createReadStream(path("in")), path("in"))).rejects.toThrow(OutputError);
  await expect(annotate(path("in"), createWriteStream(path("in"), { flags: "a" }))).rejects.toThrow(/it is the input/);
  expect(read("in")).toEqual(three);
});

it.each([
  ["is empty", Buffer.alloc(0)],
  ["is no JSON", three],
  ["is missing", "no such file"],
])("ends the stream of the capture when the input %s", async (_, input) => {
  const capture = new PassThrough();
  await expect(annotated(input, { capture })).rejects.toThrow(library.TcplensError);
  expect(capture.destroyed).toBe(true);

  const cancel = vi.fn();
  await annotated(input, { capture: new ReadableStream({ cancel }) }).catch(() => {});
  expect(cancel).toHaveBeenCalled();
});

it("reports a capture's stream that fails while the input is awaited", async () => {
  const capture = createReadStream("no such file");
  const json = new PassThrough();
  capture.on("close", () => json.end("[]"));
  await expect(annotated(json, { capture })).rejects.toThrow(/no such file or directory/);
});

it("refuses a file that shrinks while it is read", async () => {
  const { path } = folder({ in: pcap(transfer({ segments: 1000 })) });
  const onProgress = () => truncateSync(path("in"), 600_000);
  await expect(summarize(path("in"), { onProgress })).rejects.toThrow(/it shrank .* after 600000 of its \d+ bytes/);
});

it("finishes with what a silent stream has given, when it is told to stop", async () => {
  const stream = new PassThrough();
  stream.write(three);
  const controller = new AbortController();
  const onProgress = ({ frames }) => frames > 0 && controller.abort();
  expect(await summarize(stream, { stop: controller.signal, onProgress })).toEqual(await summarize(three));
});

it("rejects a stream that turns bad, after its senders have been reported", async () => {
  const found: number[] = [];
  const stream = Readable.from([three, Buffer.alloc(40, 0x7f)]);
  await expect(summarize(stream, { onSender: (sender) => found.push(sender.dst_port) })).rejects.toThrow(/damaged/);
  expect(found).toHaveLength(3);
});

it("stops on a signal, and leaves no file", async () => {
  const { cwd, path } = folder();
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort(new Error("enough")) };
  await expect(annotate(samplePath(LOSSY), path("out.pcapng"), options)).rejects.toThrow("enough");
  expect(readdirSync(cwd)).toEqual([]);
});

it("warns when more connections are open than it keeps, and still counts every frame", async () => {
  const syns = Array.from({ length: MAX_OPEN_CONNECTIONS + 1 }, (_, i) => {
    return ethernet(ipv4(tcp({ flags: 0x02 }), { src: `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}` }));
  });
  const together = pcap(syns.map((bytes) => ({ bytes })));
  expect(await summarize(together)).toMatchObject({
    tcpFrames: syns.length,
    warnings: [expect.stringMatching(/^too_many_connections: .*--port or --host/)],
  });
});
