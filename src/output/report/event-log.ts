import type { Annotation, Flow } from "../../annotation/annotation.js";
import { FIELDS, type Field, fieldValue } from "../../annotation/fields.js";
import type { EventGroup } from "./data.js";
import { connectionFilter, directionFilter, frameRange } from "./filters.js";

/** Enough to paste as a filter; the field's own filter finds any number. */
const MAX_OCCURRENCES: number = 200;

const EVENT_FIELDS: readonly Field[] = FIELDS.filter(({ name }: Field): boolean =>
  ["retransmission", "needless", "event"].includes(name),
);

/** The frames of one sender at which one field had one value. */
interface Tally {
  field: Field;
  value: string | number;
  count: number;
  occurrences: EventGroup["occurrences"];
  lastFrame: number;
  /** The direction in which all of them travelled, if there is only one. */
  direction: Flow | undefined;
}

/** Counts what happened to one sender, and words a display filter for each kind. */
export class EventLog {
  private readonly tallies: Tally[] = [];

  add(annotation: Annotation, frame: number, time: number): void {
    for (const field of EVENT_FIELDS) {
      const value = fieldValue(field, annotation);
      if (value === undefined) continue;
      let tally = this.tallies.find((known: Tally): boolean => known.field === field && known.value === value);
      if (tally === undefined) {
        tally = { field, value, count: 0, occurrences: [], lastFrame: frame, direction: annotation.flow };
        this.tallies.push(tally);
      }
      if (tally.count++ < MAX_OCCURRENCES) tally.occurrences.push([frame, Math.round(time * 1e6) / 1e6]);
      tally.lastFrame = frame;
      if (tally.direction !== annotation.flow) tally.direction = undefined;
    }
  }

  toGroups(sender: Flow, stream: number | undefined): EventGroup[] {
    return EVENT_FIELDS.flatMap((field: Field): Tally[] =>
      this.tallies.filter((tally: Tally): boolean => tally.field === field),
    ).map((tally: Tally): EventGroup => toGroup(tally, sender, stream));
  }
}

function toGroup(tally: Tally, sender: Flow, stream: number | undefined): EventGroup {
  const { field, value, count, occurrences, lastFrame, direction } = tally;
  const filter = [
    field.type === "word" ? `tcplens.${field.name} == "${value}"` : `tcplens.${field.name}`,
    direction ? directionFilter(direction, stream) : connectionFilter(sender, stream),
    // Another connection may use the same ports earlier or later, and the other end's frames may bear the same event.
    ...(direction && stream !== undefined ? [] : [frameRange(occurrences[0][0], lastFrame)]),
  ].join(" && ");
  return field.type === "word"
    ? { title: `${field.title}: ${value}`, meaning: field.words[value], count, filter, occurrences }
    : { title: field.title, meaning: field.description, count, filter, occurrences };
}
