import type { Annotation, Column } from "./annotation.js";
import { MAX_NUMBER_BYTES, Text, writeDecimal, writeWhole } from "./ascii.js";
import { type Field, scaled } from "./fields.js";

/** Writes one field of an annotation as ASCII, for outputs that have a line for every packet. */
export class FieldText {
  /** The most that `write` moves on. */
  readonly maxBytes: number;
  private readonly column: Column;
  private readonly decimals: number;
  private readonly label: Text;
  /** The label and each word; undefined for a number. */
  private readonly words: readonly Text[] | undefined;

  /** `label` goes before the value. */
  constructor(field: Field, label: string) {
    const words = field.type === "word" ? Object.keys(field.words) : undefined;
    this.maxBytes =
      label.length + Math.max(...(words?.map((word: string): number => word.length) ?? [MAX_NUMBER_BYTES]));
    this.column = field.column;
    this.decimals = field.type === "word" ? 0 : field.decimals;
    this.label = new Text(label);
    this.words = words?.map((word: string): Text => new Text(label + word));
  }

  /** Writes nothing if the value is unknown. Returns the offset after what it wrote. */
  write(view: DataView, offset: number, annotation: Annotation): number {
    const value = annotation.get(this.column);
    if (Number.isNaN(value)) return offset;
    if (this.words !== undefined) return this.words[value | 0].write(view, offset);
    // Most values are whole, and need no rounding.
    if (value >= 0 && (value | 0) === value) return writeWhole(view, this.label.write(view, offset), value | 0);
    const units = scaled(value, this.decimals);
    return Number.isNaN(units) ? offset : writeDecimal(view, this.label.write(view, offset), units, this.decimals);
  }
}
