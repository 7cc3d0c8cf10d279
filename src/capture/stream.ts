import type { Readable } from "node:stream";

/** A `Readable`, a web stream, a generator: any source of chunks that the caller hands over. */
export type Stream = AsyncIterable<Uint8Array> & Partial<Pick<Readable, "on" | "destroy">>;

const ignore = (): void => {};

/** Has a stream keep its failure for the read that will come. Without a listener, it would end the process. */
export function holdErrors(stream: Stream): void {
  stream.on?.("error", ignore);
}

/** Ends a stream, and does not wait for a read that is under way. */
export function closeStream(stream: Stream, iterator?: AsyncIterator<unknown>): void {
  if (stream.destroy) stream.destroy();
  else (iterator ?? stream[Symbol.asyncIterator]()).return?.().catch(ignore);
}

/** The chunks until `stop` is aborted, which ends them even while the next is awaited. */
export async function* until<Chunk>(
  chunks: AsyncIterator<Chunk>,
  stop: AbortSignal | undefined,
): AsyncGenerator<Chunk> {
  let wake: (stopped?: undefined) => void = ignore;
  const onStop = (): void => wake();
  stop?.addEventListener("abort", onStop);
  try {
    while (!stop?.aborted) {
      // Promise.race would keep every chunk, for as long as the promise of the stop is pending.
      const next = await new Promise((resolve: (next?: IteratorResult<Chunk>) => void, reject: () => void): void => {
        wake = resolve;
        chunks.next().then(resolve, reject);
      });
      if (!next || next.done) return;
      yield next.value;
    }
  } finally {
    stop?.removeEventListener("abort", onStop);
  }
}
