import { expect, it } from "vitest";
import { Column } from "../../src/annotation/annotation.js";
import { AnnotationStore } from "../../src/annotation/store.js";
import { valuesOf } from "../support/annotation.js";

function storeOf(capacity: number, rows: number) {
  const store = new AnnotationStore(capacity);
  for (let row = 0; row < rows; row++) store.open(row);
  return store;
}

it("keeps the first event of a frame, and tells the first word of a vocabulary from none", () => {
  const store = storeOf(4, 2);
  store.setEvent(1, "duplicate_ack");
  store.setEvent(1, "timeout");
  expect([0, 1].map((row) => valuesOf(store.at(row)).event)).toEqual([undefined, "duplicate_ack"]);
});

it("lets nothing of a row that has gone show in the one that took its place", () => {
  const store = storeOf(4, 4);
  store.set(0, Column.Cwnd, 10);
  store.setEvent(0, "timeout");
  store.open(4);
  store.set(0, Column.Rtt, 0.1);
  store.setEvent(-4, "dsack");
  expect(valuesOf(store.at(4))).toMatchObject({ cwnd: undefined, event: undefined, rtt: undefined });
});
