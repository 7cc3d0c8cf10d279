import { Readable } from "node:stream";
import { describe, expect, it } from "vitest";
import { summarize } from "../../src/index.js";
import { hasTshark, tshark } from "../support/command.js";
import { blocks, pcap } from "../support/files.js";
import { ethernet, hex, ipv4, join, u16 } from "../support/headers.js";
import { seeded } from "../support/random.js";
import { clientHello, exchange, request, transfer } from "../support/transfer.js";

const analysis = (capture) => summarize(Readable.from([capture]));
const names = async (capture) => (await analysis(capture)).senders.map((sender) => sender.server_name);
const nameOf = async (...frames) => (await names(pcap(frames.flat())))[0];

const datagram = (srcPort, payload) =>
  ethernet(ipv4(join(u16(srcPort), u16(50000), u16(8 + payload.length), u16(0), payload), { protocol: 17 }));

/** An answer that leads through an alias to the server's address. */
function answer(name) {
  const labels = name.split(".").map((label) => join(Buffer.from([label.length]), Buffer.from(label)));
  const alias = hex("c00c 0005 0001 0000003c 0005 0363646e00");
  const address = hex("0363646e00 0001 0001 0000003c 0004 c6336402");
  return datagram(53, join(hex("0001 8180 0001 0002 0000 0000"), ...labels, hex("00 0001 0001"), alias, address));
}

describe("a server's name", () => {
  it("is given to both senders: TLS's before HTTP's before the address's", async () => {
    const [dns, http, tls] = [answer("dns.example"), request("http.example:8080"), clientHello("tls.example")];
    expect(await names(pcap([dns, ...exchange(http, tls)]))).toEqual(["tls.example", "tls.example"]);
    expect(await nameOf(dns, exchange(http, request("later.example")))).toBe("http.example");
    expect(await nameOf(dns, transfer())).toBe("dns.example");
    expect(await nameOf(transfer())).toBeUndefined();
  });

  it("is the one that the address had when the connection opened, and never the client's", async () => {
    expect(await nameOf(answer("a.example"), answer("b.example"), transfer(), answer("c.example"))).toBe("b.example");
    expect(
      await nameOf(answer("a.example"), transfer({ client: "198.51.100.2", server: "192.0.2.9" })),
    ).toBeUndefined();
  });

  it("comes from a name record of pcapng, also one after the packets", async () => {
    const b = blocks();
    const record = b.block(
      4,
      join(b.numbers([2, 1], [2, 12]), hex("c6336402"), Buffer.from("nas\0old\0"), hex("00000000")),
    );
    const packets = transfer().map((frame) => b.enhanced(frame));
    expect(await names(join(b.section(), b.interface(), ...packets, record))).toEqual(["nas"]);
  });

  it.each([clientHello("a.example", 40), request("a.example")])(
    "is found wherever a greeting is split",
    async (bytes) => {
      for (let at = 6; at < bytes.length; at++) {
        expect(await nameOf(exchange(bytes.subarray(0, at), bytes.subarray(at)))).toBe("a.example");
      }
    },
  );

  it.each([clientHello("a.example"), request("a.example")])(
    "is never a part that the snap length left",
    async (bytes) => {
      const found = new Set();
      for (let snap = 54; snap <= 54 + bytes.length; snap++) {
        const cut = exchange(bytes, bytes).map((frame) => ({
          bytes: frame.subarray(0, snap),
          wireLength: frame.length,
        }));
        found.add(await nameOf(cut));
      }
      expect([...found]).toEqual([undefined, "a.example"]);
    },
  );

  it("loses the port and brackets of a literal address, and is not taken from a body", async () => {
    expect(await nameOf(exchange(request("[2001:db8::2]:81")))).toBe("2001:db8::2");
    expect(await nameOf(exchange(Buffer.from("POST / HTTP/1.0\r\n\r\nHost: body.example\r\n")))).toBeUndefined();
  });

  it("is one word of printable ASCII, whatever the client sent", async () => {
    expect(await nameOf(exchange(clientHello('\x1b[2J cwnd="9"\n\xff\\')))).toBe(
      "\\x1b[2J\\x20cwnd\\x3d\\x229\\x22\\x0a\\xff\\x5c",
    );
    const random = seeded(1);
    const spoil = (bytes, from) => {
      for (let i = 0; i < 3; i++) bytes[from + random(bytes.length - from)] = random(256);
      return bytes;
    };
    for (let round = 0; round < 300; round++) {
      const greeting = spoil(round % 2 ? clientHello("a.example") : request("a.example"), 0);
      expect((await nameOf(spoil(answer("b.example"), 42), exchange(greeting))) ?? "none").toMatch(/^[!-~]+$/);
    }
  });

  it.runIf(hasTshark)("is the same from tshark's JSON", async () => {
    const json = (...frames) => tshark(pcap(frames.flat()), "-T", "json");
    expect(await names(json(answer("dns.example"), transfer()))).toEqual(["dns.example"]);
    expect(await names(json(exchange(clientHello("tls.example"))))).toEqual(["tls.example", "tls.example"]);
  });
});

describe("a capture whose bytes are mostly not TCP", () => {
  const warnings = async (port, size) =>
    (await analysis(pcap([...transfer(), datagram(port, Buffer.alloc(size))]))).warnings;

  it("says so, and how to leave QUIC", async () => {
    expect(await warnings(443, 4000)).toEqual([]);
    expect(await warnings(5004, 41_300)).toEqual([
      "mostly_not_tcp: 90% of the bytes are not TCP, and were not analysed",
    ]);
    expect(await warnings(443, 41_300)).toEqual([expect.stringMatching(/^mostly_not_tcp: 90% .*QUIC.*--disable-quic/)]);
  });
});
