import { writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { pcap } from "../support/files.js";
import { ethernet, hex, ipv4, ipv6, join, tcp, udp } from "../support/headers.js";
import { seeded } from "../support/random.js";
import { read } from "../support/read.js";
import { wiregasm } from "./dissectors.js";
import { Sandbox } from "./sandbox.js";

const box = new Sandbox();
const FLAGS = [0x02, 0x12, 0x10, 0x10, 0x10, 0x11, 0x04, 0x14];

/** A frame between few enough ends, with few enough numbers, that every kind of reuse comes about. */
function randomFrame(random) {
  const [ip, ...hosts] = random(2) ? [ipv4, "192.0.2.1", "192.0.2.2"] : [ipv6, "2001:db8::1", "2001:db8::2"];
  const ends = [
    [hosts[0], 40000 + random(40)],
    [hosts[1], 5001],
  ];
  const [[src, srcPort], [dst, dstPort]] = random(2) ? ends : ends.reverse();
  const header = tcp({ srcPort, dstPort, seq: 100 + random(2), ack: 101, flags: FLAGS[random(FLAGS.length)] });
  const packet = ip(header, { src, dst });
  const quoted = (bytes) => {
    const [protocol, type] = ip === ipv4 ? [1, "0304"] : [58, "0200"];
    return ip(join(hex(`${type} 0000 00000000`), packet.subarray(0, packet.length - 20 + bytes)), { protocol });
  };
  const wrappings = [
    () => quoted(8),
    () => quoted(20),
    () => ipv4(packet, { protocol: ip === ipv4 ? 4 : 41, src: `10.0.0.${random(3)}` }),
    () => ipv4(udp(join(hex(`08000000 00000${random(3)}00`), ethernet(packet)), 4789), { protocol: 17 }),
    () => ip(header.fill(0x10, 12, 13), { src, dst }),
  ];
  return ethernet(wrappings[random(16)]?.() ?? packet);
}

it.each([1, 2, 3])("numbers streams as Wireshark does, through reuse, tunnels and ICMP (seed %i)", async (seed) => {
  const random = seeded(seed);
  const file = box.path(`streams-${seed}.pcap`);
  writeFileSync(file, pcap(Array.from({ length: 800 }, () => randomFrame(random))));
  const { segments } = await read(file);
  const theirs = segments.map(() => 0);
  // A filter for each bit is far faster than a packet tree for each frame.
  for (let bit = 1; bit < 1024; bit *= 2) {
    for (const frame of await wiregasm.matches(file, `tcp.stream & ${bit}`)) theirs[frame - 1] += bit;
  }
  expect(Math.max(...theirs)).toBeGreaterThan(150);
  expect(segments.map((segment) => segment?.stream)).toEqual(theirs.map((stream, i) => segments[i] && stream));
});
