import { ACK, FIN, PSH, SYN } from "../../src/decode/segment.js";
import { headers, MSS } from "../inference/support/analyze.js";
import { PLACES } from "../inference/support/script.js";

/**
 * A talk is a connection as its server lived it, on a path with a round trip of 100 ms. The client's SYN arrives at
 * -100 ms and its ACK at 0, unless the talk has a `syn` of its own or `greeted` is false. Numbers follow by themselves.
 *
 *     MS send BYTES [lost] [from BYTE]       cut into segments; `from` resends
 *     MS ask BYTES                           the client's data, which acknowledges all
 *     MS ack [BYTE] [window N] [sack A B]    by default of all that was sent
 *     MS syn | MS close
 */
export function talk(text, { place = "sender", mss = MSS, scale = 7, window = 2000, greeted = true } = {}) {
  const packets = [];
  const ids = [100, 5000];
  let [sent, asked, acked] = [0, 0, 0];
  const add = (ms, fromSender, fields, lost = false) => {
    const numbers = fromSender ? { seq: 1 + sent, ack: 1 + asked } : { seq: 1 + asked, ack: 1 + acked };
    const segment = headers(fromSender, { window, ipId: ids[Number(fromSender)]++, ...numbers, ...fields });
    const time = 2 + ms / 1000 + (fromSender ? 1 : -1) * PLACES[place] + packets.length * 1e-6;
    if (!lost || place === "sender") packets.push({ time, segment });
  };
  const options = { seq: 0, mss, windowScale: scale, sackPermitted: true, window: 65_535 };
  const lines = text.trim().split("\n");
  if (greeted)
    lines.splice(lines.findLastIndex((line) => line.includes("syn")) + 1, 0, "-100 syn", "-100 accept", "0 ack");

  for (const line of lines) {
    const [time, verb, ...words] = line.trim().split(/\s+/);
    const [ms, size] = [Number(time), Number(words[0])];
    const after = (word, skip = 1) => (words.includes(word) ? Number(words[words.indexOf(word) + skip]) : undefined);
    if (verb === "syn") add(ms, false, { ...options, flags: SYN });
    if (verb === "accept") add(ms, true, { ...options, flags: SYN | ACK });
    if (verb === "close") add(ms, true, { flags: FIN | ACK });
    if (verb === "send") {
      const start = after("from") ?? sent;
      for (let at = 0; at < size; at += mss) {
        const fields = {
          seq: 1 + start + at,
          length: Math.min(mss, size - at),
          flags: ACK | (at + mss >= size ? PSH : 0),
        };
        add(ms, true, fields, words.includes("lost"));
      }
      sent = Math.max(sent, start + size);
    }
    if (verb === "ask") {
      acked = sent;
      add(ms, false, { length: size, flags: ACK | PSH });
      asked += size;
    }
    if (verb === "ack") {
      acked = Number.isNaN(size) ? sent : size;
      const sack = words.includes("sack") ? [1 + after("sack"), 1 + after("sack", 2)] : [];
      add(ms, false, { window: after("window") ?? window, sack });
    }
  }
  return packets.sort((a, b) => a.time - b.time);
}

/** The lines that `make` gives for each of `count` turns. */
export const repeat = (count, make) => Array.from({ length: count }, (_, turn) => make(turn)).join("\n");
