/** A large capture made of the samples, played over and over with about 50 transfers open at a time. */
import { readdirSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import type { CaptureFile } from "./capture-file.js";

const SAMPLES = new URL("../../samples/", import.meta.url);
const MICROSECONDS_APART = 100_000;
export const FIRST_PORT = 10_000;

interface Frame {
  /** Microseconds since the transfer began. */
  time: number;
  bytes: Buffer;
  wireLength: number;
  /** Where the client's port lies. */
  port: number;
}

function load(name: string): Frame[] {
  const file = gunzipSync(readFileSync(new URL(`${name}.pcap.gz`, SAMPLES)));
  const time = (at: number) => file.readUInt32LE(at) * 1e6 + file.readUInt32LE(at + 4);
  const frames: Frame[] = [];
  let client: number | undefined;
  for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8)) {
    const bytes = file.subarray(at + 16, at + 16 + file.readUInt32LE(at + 8));
    const ports = bytes[14] >> 4 === 4 ? 34 : 54;
    client ??= bytes.readUInt16BE(ports);
    const port = bytes.readUInt16BE(ports) === client ? ports : ports + 2;
    frames.push({ time: time(at) - time(24), bytes, wireLength: file.readUInt32LE(at + 12), port });
  }
  return frames;
}

/** The samples in the order in which they are played. The nth transfer's client has port `FIRST_PORT + n`. */
export function playlist(cases = /^linux-/) {
  const names = readdirSync(SAMPLES).filter((name) => cases.test(name));
  return names.sort().flatMap((name) => ["sender", "middle", "receiver"].map((place) => `${name}/${place}`));
}

/** Most connections are short, and most packets belong to the few long ones. */
export function everydayPlaylist() {
  const times = (count: number, cases: RegExp) => Array.from({ length: count }, () => playlist(cases)).flat();
  return [...times(20, /^everyday-.*-short$/), ...times(4, /^everyday-.*-web$/), ...playlist(/^everyday-/)];
}

export function replays(file: CaptureFile, packets: number, { names = playlist(), payloads = false } = {}) {
  const transfers = names.map(load);

  let playing: { frames: Frame[]; next: number; number: number }[] = [];
  for (let number = 0; file.packets < packets; number++) {
    playing.push({ frames: transfers[number % transfers.length], next: 0, number });
    const due: { time: number; frame: Frame; port: number }[] = [];
    for (const replay of playing) {
      for (; replay.next < replay.frames.length; replay.next++) {
        const frame = replay.frames[replay.next];
        const time = frame.time + replay.number * MICROSECONDS_APART;
        if (time >= (number + 1) * MICROSECONDS_APART) break;
        due.push({ time, frame, port: FIRST_PORT + (replay.number % 50_000) });
      }
    }
    playing = playing.filter((replay) => replay.next < replay.frames.length);
    for (const { time, frame, port } of due.sort((a, b) => a.time - b.time).slice(0, packets - file.packets)) {
      frame.bytes.writeUInt16BE(port, frame.port);
      file.add(time, frame.bytes, frame.wireLength, payloads ? frame.wireLength : undefined);
    }
  }
}
