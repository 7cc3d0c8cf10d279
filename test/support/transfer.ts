import { ethernet, hex, ipv4, ipv6, join, tcp, u16 } from "./headers.js";

export interface Transfer {
  client?: string;
  server?: string;
  port?: number;
  segments?: number;
}

/** The frames of a clean upload: a handshake, then segments of 1,000 bytes, each acknowledged at once. */
export function transfer({ client = "192.0.2.1", server = "198.51.100.2", port = 5001, segments = 4 }: Transfer = {}) {
  const ip = client.includes(":") ? ipv6 : ipv4;
  let id = 0;
  const up = (fields: object) =>
    ethernet(ip(tcp({ dstPort: port, ...fields }), { src: client, dst: server, id: ++id }));
  const down = (fields: object) =>
    ethernet(ip(tcp({ srcPort: port, dstPort: 40000, ...fields }), { src: server, dst: client, id: ++id }));
  const frames = [up({ flags: 0x02, seq: 0, ack: 0 }), down({ flags: 0x12, seq: 0 }), up({})];
  for (let i = 0; i < segments; i++)
    frames.push(up({ seq: 1 + i * 1000, length: 1000 }), down({ ack: 1001 + i * 1000 }));
  return frames;
}

/** The frames of a connection in which the client sends these segments, and the server then answers. */
export function exchange(...payloads: Buffer[]) {
  const frames = transfer({ segments: 0 });
  let seq = 1;
  for (const payload of payloads) {
    frames.push(ethernet(ipv4(join(tcp({ seq }), payload), { id: frames.length + 1 })));
    seq += payload.length;
  }
  const reply = tcp({ srcPort: 5001, dstPort: 40000, ack: seq, length: 20 });
  return [...frames, ethernet(ipv4(reply, { src: "198.51.100.2", dst: "192.0.2.1" }))];
}

export const request = (host: string) =>
  Buffer.from(`GET /a HTTP/1.1\r\nAccept: */*\r\nhost: ${host}\r\n\r\n`, "latin1");

/** With so many bytes of padding before the name. */
export function clientHello(name: string, padding = 0) {
  const sized = (...parts: Buffer[]) => join(u16(join(...parts).length), ...parts);
  const serverName = join(u16(0), sized(sized(hex("00"), sized(Buffer.from(name, "latin1")))));
  const extensions = sized(u16(21), sized(Buffer.alloc(padding)), serverName);
  return join(
    hex("160301"),
    sized(hex("0100"), sized(hex("0303"), Buffer.alloc(33), hex("0002 1301 0100"), extensions)),
  );
}
