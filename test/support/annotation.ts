import {
  Annotation,
  CAUSES,
  COLUMNS,
  Column,
  CWND_BASES,
  EVENT_NAMES,
  FLAVORS,
  LIMITS,
  STATES,
} from "../../src/annotation/annotation.js";

/** Tests speak of annotations as plain objects: `{ state: "slow_start", cwnd: 10, needless: true }`. */
const VOCABULARIES = {
  state: STATES,
  cwndBasis: CWND_BASES,
  limitedBy: LIMITS,
  retransmission: CAUSES,
  event: EVENT_NAMES,
  flavor: FLAVORS,
};
const NAMES = Array.from({ length: COLUMNS }, (_, column) => Column[column].replace(/./, (c) => c.toLowerCase()));

export function annotationOf(values, flow = { src: "192.0.2.1", srcPort: 1, dst: "192.0.2.2", dstPort: 2 }) {
  const cell = (name) => (values[name] && VOCABULARIES[name]?.indexOf(values[name])) ?? values[name] ?? Number.NaN;
  return new Annotation(Float64Array.from(NAMES, cell), flow);
}

export function valuesOf(annotation) {
  const values = { flow: annotation.flow, sender: annotation.sender };
  NAMES.forEach((name, column) => {
    const cell = annotation.get(column);
    values[name] = annotation.has(column) ? (VOCABULARIES[name]?.[cell] ?? cell) : undefined;
  });
  return { ...values, needless: annotation.has(Column.Needless) };
}
