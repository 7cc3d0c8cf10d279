import {
  CAUSES,
  Column,
  CWND_BASES,
  EVENT_NAMES,
  FLAVORS,
  LIMITS,
  REASON_NAMES,
  STATES,
} from "../../src/annotation/annotation.js";
import { AnnotationStore } from "../../src/annotation/store.js";

/** Tests speak of annotations as plain objects: `{ state: "slow_start", cwnd: 10, needless: true }`. */
const VOCABULARIES = {
  state: STATES,
  cwndBasis: CWND_BASES,
  rttBasis: CWND_BASES,
  reason: REASON_NAMES,
  limitedBy: LIMITS,
  retransmission: CAUSES,
  event: EVENT_NAMES,
  flavor: FLAVORS,
};
const NAMES = Array.from({ length: Column.Event + 1 }, (_, column) =>
  Column[column].replace(/./, (c) => c.toLowerCase()),
);

export function annotationOf(values, flow = { src: "192.0.2.1", srcPort: 1, dst: "192.0.2.2", dstPort: 2 }) {
  const store = new AnnotationStore(1);
  store.open(0);
  store.setFlows(0, flow, flow);
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined) store.set(0, NAMES.indexOf(name), VOCABULARIES[name]?.indexOf(value) ?? Number(value));
  }
  return store.at(0);
}

export function valuesOf(annotation) {
  const values = { flow: annotation.flow, sender: annotation.sender };
  NAMES.forEach((name, column) => {
    const cell = annotation.get(column);
    values[name] = annotation.has(column) ? (VOCABULARIES[name]?.[cell] ?? cell) : undefined;
  });
  return { ...values, needless: annotation.has(Column.Needless) };
}
