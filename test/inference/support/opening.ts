import { CLASSIC_SACK } from "./analyze.js";

/** A stack with SACK and no RACK. Only old ones start their TTL at 255, so the shortest script shows which it is. */
export const OLD_SACK = { ...CLASSIC_SACK, ttl: 255 };

/** Slow start up to a window of eight, segments 7 to 14, of which `lost` are lost. It ends at 212 ms. */
export function opening(...lost) {
  const send = (ms, n) => `${ms} send ${n} ${lost.includes(n) ? "lost" : ""}`;
  const round = (ms, acks, first) =>
    acks.flatMap((ack, i) => [
      `${ms + 4 * i} ack ${ack}`,
      send(ms + 4 * i, first + 2 * i),
      send(ms + 4 * i, first + 2 * i + 1),
    ]);
  return ["0 send 1-2", ...round(100, [2, 3], 3), ...round(200, [4, 5, 6, 7], 7)].join("\n");
}

/** `count` lines, each made from its number. */
export function lines(count, line) {
  return Array.from({ length: count }, (_, i) => line(i)).join("\n");
}
