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

/**
 * The capture's own comment, for a reader who has nothing installed: what annotated it, and then if there is room what
 * the keys mean. See `SAFE_SECTION_BYTES`.
 */
export function captureComments(version: string): [whole: string, brief: string] {
  const brief =
    `${PREFIX} Annotated by tcplens ${version}, which infers each TCP sender's congestion control.\n` +
    `To read why each transfer was slow, filter on: frame.comment contains "${PREFIX} finding"`;
  const keys = [
    "A packet's keys describe the sender of its data, or else the sender that it acknowledges:",
    ...FIELDS.map(describeKey),
    `${OWN_FRAME_KEY}: If this frame has another number now, trigger no longer holds`,
  ];
  return [[brief, ...keys].join("\n"), brief];
}

function describeKey(field: Field): string {
  return `${field.name}${field.type !== "word" && field.unit ? ` (${field.unit})` : ""}: ${field.description}`;
}
