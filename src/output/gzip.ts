import { createGzip } from "node:zlib";
import type { Destination } from "./destination.js";

/** Compresses what is written to `plain`. */
export function gzipped(plain: Destination): Destination {
  const gzip = createGzip();
  const drained = (async (): Promise<void> => {
    for await (const piece of gzip) await plain.write(piece);
  })();
  let fail: (error: unknown) => void = (): void => {};
  drained.catch((error: unknown): void => fail(error));
  const end = (): Promise<void> => {
    gzip.end();
    return drained;
  };
  return {
    watched: false,
    write: (bytes: Uint8Array): Promise<void> =>
      new Promise((resolve: (done?: Promise<void>) => void, reject: (error: unknown) => void): void => {
        fail = reject;
        gzip.write(bytes, (error?: Error | null): void => resolve(error ? drained : undefined));
      }),
    commit: (): Promise<void> => end().then((): Promise<void> => plain.commit()),
    keep: async (): Promise<string | undefined> => {
      await Promise.allSettled([end()]);
      return plain.keep();
    },
    discard: async (): Promise<void> => {
      gzip.destroy();
      await Promise.allSettled([drained]);
      await plain.discard();
    },
  };
}
