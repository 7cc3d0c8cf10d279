/**
 * A summary of the biggest senders need not infer the others, but one pass learns which they are only at its end. So a
 * large file is first read for its sizes alone, which takes a tenth of the time.
 */
import { PACKET } from "../capture/entry.js";
import type { Input } from "../capture/input.js";
import type { Analysis, AnalysisOptions, Progress } from "./analysis.js";
import { Pass } from "./pass.js";
import { Source } from "./source.js";

/** A smaller file is done before a second reading would pay. */
export const SHORTLIST_FROM_BYTES = 8 << 20;
/** Streams share a counter beyond this many, which can only put more of them on the list. A power of two. */
const COUNTERS = 1 << 18;
/** Resends and copies swell a count, so a stream stays on the list down to this share of the last that must. */
const MARGIN = 0.75;
/** The first reading's share of the progress that is shown. */
const FIRST_SHARE = 0.25;

/** The analysis of `source`, which was opened from `input`, with no annotations. The result is that of a plain pass. */
export async function summarizeSource(
  source: Source,
  input: Input,
  options: AnalysisOptions,
  afterStep?: () => Promise<void>,
): Promise<Analysis> {
  const { top = Number.POSITIVE_INFINITY, onSender, onOutline, ports, hosts, streams } = options;
  const { rereadable, totalBytes = 0 } = source.capture;
  const large =
    typeof input === "string" && input !== "-" && rereadable !== undefined && totalBytes >= SHORTLIST_FROM_BYTES;
  const chooses = Boolean(ports?.length || hosts?.length || streams?.length);
  if (!large || onSender || onOutline || chooses || !(top >= 1 && top < COUNTERS))
    return new Pass(source, options).run(afterStep);

  const sizes = await reopened(input, options, (again: Source) => payloadSizes(again, inPart(options, 0, FIRST_SHARE)));
  const least = MARGIN * sizes.slice().sort()[COUNTERS - Math.floor(top)];
  const skips = (stream: number): boolean => sizes[stream & (COUNTERS - 1)] < least;
  const pass = new Pass(source, { ...inPart(options, FIRST_SHARE, 1), skips });
  const analysis = await pass.run(afterStep);
  // A sender that the capture mostly missed is bigger than its frames.
  if (pass.largestSkipped === 0 || pass.largestSkipped < (analysis.senders[top - 1]?.bytes ?? 0)) return analysis;
  return reopened(input, options, (again: Source): Promise<Analysis> => new Pass(again, options).run(afterStep));
}

async function reopened<Result>(
  input: Input,
  options: AnalysisOptions,
  read: (source: Source) => Promise<Result>,
): Promise<Result> {
  const source = await Source.open(input, options);
  try {
    return await read(source);
  } finally {
    source.close();
  }
}

/** The payload bytes of each stream's frames. */
async function payloadSizes(source: Source, { onProgress, signal }: AnalysisOptions): Promise<Float64Array> {
  const sizes = new Float64Array(COUNTERS);
  do {
    addSizes(source, sizes);
    onProgress?.({ bytesRead: source.capture.bytesRead, totalBytes: source.capture.totalBytes, frames: 0 });
    signal?.throwIfAborted();
  } while (await source.refill());
  return sizes;
}

function addSizes(source: Source, sizes: Float64Array): void {
  for (let entry = source.next(); entry !== undefined; entry = source.next()) {
    const segment = entry.kind === PACKET ? source.segment(entry) : undefined;
    if (segment) sizes[segment.stream & (COUNTERS - 1)] += segment.length;
  }
}

/** The same options, for a reading that makes the progress from one share of the whole to another. */
function inPart(options: AnalysisOptions, from: number, to: number): AnalysisOptions {
  const onProgress = (progress: Progress): void => {
    const bytesRead = Math.round(from * (progress.totalBytes ?? 0) + (to - from) * progress.bytesRead);
    options.onProgress?.({ ...progress, bytesRead });
  };
  return { ...options, onProgress };
}
