import { type Annotation, Column } from "./annotation.js";
import { MAX_NUMBER_BYTES, MAX_SPILL_BYTES, NINE, SPACE, Text, writeDecimal, ZERO } from "./ascii.js";
import { FieldText } from "./field-text.js";
import { FIELDS, type Field } from "./fields.js";
import { FAMILY, PREFIX } from "./remarks.js";

/**
 * Written beside `trigger`: the number that this frame had when it was annotated. If it still has it, no earlier frame
 * was dropped since, and the link holds.
 */
const OWN_FRAME_KEY: string = "frame";

const PREFIX_TEXT: Text = new Text(PREFIX);
const OWN_FRAME_TEXT: Text = new Text(` ${OWN_FRAME_KEY}=`);

/** Wireshark cuts a comment's label near 240 characters, and a pane sooner, so what happened comes first. */
const isLeading = ({ name }: Field): boolean => ["state", "retransmission", "needless", "event"].includes(name);
const KEY_ORDER: readonly Field[] = FIELDS.toSorted(
  (a: Field, b: Field): number => Number(isLeading(b)) - Number(isLeading(a)),
);
const PAIRS: readonly FieldText[] = KEY_ORDER.map((field: Field): FieldText => new FieldText(field, ` ${field.name}=`));

/** The room that `writeComment` needs after its offset. */
export const MAX_COMMENT_BYTES: number = PAIRS.reduce(
  (sum: number, pair: FieldText): number => sum + pair.maxBytes,
  PREFIX.length + OWN_FRAME_TEXT.length + MAX_NUMBER_BYTES + MAX_SPILL_BYTES,
);

/**
 * Writes the comment for frame number `frame` as ASCII, and returns the offset after it. This runs for every packet, so
 * it builds no strings. It may spoil a few bytes past the end, within `MAX_COMMENT_BYTES`.
 */
export function writeComment(view: DataView, offset: number, annotation: Annotation, frame: number): number {
  let at = PREFIX_TEXT.write(view, offset);
  for (let i = 0; i < PAIRS.length; i++) at = PAIRS[i].write(view, at, annotation);
  return annotation.has(Column.Trigger) ? writeDecimal(view, OWN_FRAME_TEXT.write(view, at), frame, 0) : at;
}

/** Whether a packet's or a section's comment is ours, in any format: `tcplens/`, a number, then a space or the end. */
export function isOurComment(bytes: Uint8Array, start: number, end: number): boolean {
  const digitsStart = start + FAMILY.length;
  if (end <= digitsStart) return false;
  for (let i = 0; i < FAMILY.length; i++) if (bytes[start + i] !== FAMILY.charCodeAt(i)) return false;
  let at = digitsStart;
  while (at < end && bytes[at] >= ZERO && bytes[at] <= NINE) at++;
  return at > digitsStart && (at === end || bytes[at] === SPACE);
}

/** The capture's own comment: what annotated it and what the keys mean, for a reader who has nothing installed. */
export function captureComment(version: string): string {
  return [
    `${PREFIX} Annotated by tcplens ${version}, which infers each TCP sender's congestion control from the packets.`,
    `To read why each transfer was slow, filter on: frame.comment contains "${PREFIX} finding"`,
    "Each finding follows a comment that names its sender and gives its totals in bytes, seconds and bytes a second, and",
    "is followed by its warnings. Comments marked capture: tell of the capture as a whole.",
    `Any other packet comment that starts with ${PREFIX} describes the sender of the frame's data or, on a frame without`,
    "data, the sender that the frame acknowledges. What is unknown is left out. The keys:",
    ...FIELDS.map(describeKey),
    `${OWN_FRAME_KEY}: This frame's number when it was annotated. If it has another now, trigger no longer holds.`,
    "The tcplens plugin for Wireshark turns the keys into fields, such as tcplens.cwnd.",
  ].join("\n");
}

function describeKey(field: Field): string {
  if (field.type !== "word") return `${field.name}${field.unit ? ` (${field.unit})` : ""}: ${field.description}.`;
  const words = Object.entries(field.words).map(
    ([word, meaning]: [string, string]): string => `  ${word}: ${meaning}.`,
  );
  return [`${field.name}: ${field.description}.`, ...words].join("\n");
}
