/** What the library and the command line both offer. */
import { availableParallelism } from "node:os";
import type { Annotation } from "../annotation/annotation.js";
import { counted } from "../annotation/units.js";
import type { Input } from "../capture/input.js";
import { BufferedOutput } from "../output/buffered-output.js";
import { type Destination, type Output, writeTo } from "../output/destination.js";
import { type PacketRow, packetRow } from "../output/packet-row.js";
import { PcapngWriter, type Written } from "../output/pcapng-writer.js";
import type { Analysis, AnalysisOptions } from "./analysis.js";
import { MatchedSource } from "./matched-source.js";
import { Pass } from "./pass.js";
import { summarizeSource } from "./shortlist.js";
import { Source } from "./source.js";
import type { Job } from "./thread/batch.js";

/** For a smaller file, a second thread costs more to start than it saves. */
export const THREAD_FROM_BYTES = 32 * 1024 * 1024;

export interface AnnotateOptions extends AnalysisOptions {
  /** Comment only on frames with an `event` or a `retransmission`, and give the findings. Default: false. */
  eventsOnly?: boolean;
  /** With tshark's JSON as the input: the capture that it was made from, whose packets are written. */
  capture?: Input;
}

export interface AnnotateResult extends Analysis {
  /** The frames that got a comment. */
  comments: number;
}

/** Writes a capture as pcapng with a comment on each TCP packet. A file appears only once it is whole. */
export async function annotate(input: Input, output: Output, options: AnnotateOptions = {}): Promise<AnnotateResult> {
  const source = await (options.capture === undefined
    ? Source.open(input, options)
    : MatchedSource.match(input, options.capture, options));
  return transform(source, output, (buffered: BufferedOutput, { fd }: Destination): Promise<AnnotateResult> => {
    const { rereadable, totalBytes = 0, name } = source.capture;
    const pays = totalBytes >= THREAD_FROM_BYTES && availableParallelism() > 1;
    if (!pays || rereadable === undefined || fd === undefined) return annotateHere(source, buffered, options);
    const { eventsOnly = false } = options;
    const job: Job = { input: rereadable, inputName: name, output: fd, outputName: String(output), eventsOnly };
    return annotateWithThread(source, job, options);
  });
}

async function annotateHere(source: Source, output: BufferedOutput, options: AnnotateOptions): Promise<AnnotateResult> {
  const writer = new PcapngWriter(output, options.eventsOnly ?? false);
  const analysis = await new Pass(source, options, writer).run();
  writer.end();
  return annotateResult(source, analysis, writer.written);
}

async function annotateWithThread(source: Source, job: Job, options: AnnotateOptions): Promise<AnnotateResult> {
  const { ThreadedWriter } = await import("./thread/threaded-writer.js");
  const writer = new ThreadedWriter(job);
  try {
    return annotateResult(source, await new Pass(source, options, writer).run(), await writer.finish());
  } finally {
    await writer.close();
  }
}

function annotateResult(
  source: Source,
  analysis: Analysis,
  { comments, fullFrames, rebuilt }: Written,
): AnnotateResult {
  if (rebuilt) {
    const why =
      source.capture.format === "foreign"
        ? "only Wireshark knows the link type of some frames, so the output has just their headers, rebuilt from its fields"
        : "the JSON lacks packet bytes, or their link type, so the output has only headers rebuilt from its fields; " +
          "for whole packets, add -x to tshark or --capture CAPTURE to tcplens";
    analysis.warnings.push(`headers_rebuilt: ${why}`);
  }
  if (fullFrames > 0) {
    analysis.warnings.push(`options_full: ${counted(fullFrames, "frame")} had no room left for a comment`);
  }
  return { ...analysis, comments };
}

/** Gives an account of each sender, without the cost of annotating each frame. */
export async function summarize(input: Input, options: AnalysisOptions = {}): Promise<Analysis> {
  const source = await Source.open(input, options);
  try {
    return unlessFailed(source, await summarizeSource(source, input, options));
  } finally {
    source.close();
  }
}

/** Yields a row for each TCP frame, in order, and returns the analysis. It reads only as fast as the rows are taken. */
export async function* packets(input: Input, options: AnalysisOptions = {}): AsyncGenerator<PacketRow, Analysis> {
  const rows: PacketRow[] = [];
  const release = (annotation: Annotation | undefined, frame: number, time: number): void => {
    if (annotation) rows.push(packetRow(annotation, frame, time));
  };
  const source = await Source.open(input, options);
  try {
    const pass = new Pass(source, options, { watched: true, release });
    for await (const _ of pass.steps()) yield* rows.splice(0);
    return unlessFailed(source, pass.result());
  } finally {
    source.close();
  }
}

/** A pipe that turned bad is an error, once the caller has had its rows and senders. */
function unlessFailed(source: Source, analysis: Analysis): Analysis {
  if (source.failure) throw source.failure;
  return analysis;
}

/** Runs `write` on the opened output, ends that as `writeTo` does, and closes the source in any case. */
export async function transform<Result>(
  source: Source,
  output: Output,
  write: (buffered: BufferedOutput, destination: Destination) => Promise<Result>,
): Promise<Result> {
  try {
    return await writeTo(output, source, async (destination: Destination): Promise<Result> => {
      const buffered = new BufferedOutput(destination);
      const result = await write(buffered, destination);
      await buffered.finish();
      return result;
    });
  } finally {
    source.close();
  }
}
