import { readSync } from "node:fs";
import { expect, it } from "vitest";
import { CHUNK_BYTES, openInput } from "../../src/capture/input.js";
import { folder } from "../support/command.js";

it("reads a file whole though its descriptor's position moves, as a second reader makes it on Windows", async () => {
  const bytes = Buffer.alloc(3 * CHUNK_BYTES, "0123456");
  const input = await openInput(folder({ bytes }).path("bytes"));
  const pieces = [];
  for await (const chunk of input.chunks) {
    pieces.push(Buffer.from(chunk));
    readSync(input.fd, Buffer.alloc(10));
  }
  input.close();
  expect(Buffer.concat(pieces).equals(bytes)).toBe(true);
});
