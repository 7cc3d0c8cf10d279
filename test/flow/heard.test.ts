import { expect, it } from "vitest";
import { analyze, handshake, headers, LINUX, MSS } from "../inference/support/analyze.js";

/**
 * Captured mid-path. The receiver uploads as it acknowledges, and the first segment of its upload is lost after the
 * capture point, so the sender's TSecr stays at the handshake's while its SACK block moves on.
 */
it("follows a sender whose echo stands still behind a hole in the peer's data", () => {
  const packets = [];
  const add = (ms, fromSender, fields) => {
    const stamps = { hasTimestamps: true, tsVal: 1000 + ms, tsEcr: 1000 };
    const time = 1 + (ms + (fromSender ? 25 : -25)) / 1000 + packets.length * 1e-6;
    packets.push({ time, segment: headers(fromSender, { window: 8000, ...stamps, ...fields }) });
  };
  for (const { time, fromSender, fields } of handshake(LINUX, 0.1)) {
    add(1000 * time, fromSender, { tsEcr: time < 0 && !fromSender ? 0 : 900, ...fields });
  }
  for (let n = 0; n < 10; n++) add(0, true, { seq: 1 + n * MSS, length: MSS });
  for (let n = 0; n < 10; n++) {
    add(100 + 5 * n, false, { seq: 1 + n * MSS, length: MSS, ack: 1 + (n + 1) * MSS });
    const sack = [1 + MSS, 1 + (n + 1) * MSS];
    if (n > 0) add(100 + 5 * n, true, { seq: 1 + (9 + n) * MSS, length: MSS, sack });
  }
  const { annotations } = analyze(packets.sort((a, b) => a.time - b.time));
  expect(annotations.at(-1).inFlight).toBe(9);
});
