import { MAX_OPTION_BYTES, OPTION_HEADER_BYTES, padded } from "../blocks.js";
import type { FrameFields } from "./fields.js";

/**
 * A frame's comments. Wireshark 4.4 and later give one of several lines as its first line, then each line, then the
 * whole text (epan/dissectors/packet-frame.c), and only that last value is the comment.
 */
export function frameComments(fields: FrameFields): string[] {
  const comments: string[] = [];
  for (const value of fields.all("frame.comment")) {
    if (value.includes("\n")) {
      const lines = value.replace(/\n$/, "").split("\n");
      const from = comments.length - lines.length - 1;
      const echoed = (line: string, index: number): boolean => comments[from + index] === line;
      if ([lines[0], ...lines].every(echoed)) comments.length = from;
    }
    comments.push(value);
  }
  return comments;
}

/** The bytes that comments take as the options of a packet block, with the option that ends them. */
export function optionBytes(comments: readonly string[]): number {
  let bytes = OPTION_HEADER_BYTES;
  for (const comment of comments) {
    bytes += OPTION_HEADER_BYTES + padded(Math.min(Buffer.byteLength(comment), MAX_OPTION_BYTES));
  }
  return bytes;
}
