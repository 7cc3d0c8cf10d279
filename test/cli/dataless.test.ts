import { describe, expect, it } from "vitest";
import { ACK, RST, SYN } from "../../src/decode/segment.js";
import { summarize } from "../../src/index.js";
import { folder } from "../support/command.js";
import { pcap } from "../support/files.js";
import { ethernet, ipv4, tcp } from "../support/headers.js";
import { transfer } from "../support/transfer.js";

const SERVER = { src: "198.51.100.2", dst: "192.0.2.1" };
const syn = (seconds, fields = {}) => ({
  seconds,
  bytes: ethernet(ipv4(tcp({ flags: SYN, seq: 0, ack: 0, ...fields }), { id: seconds + 1 })),
});
const answer = (seconds, flags, dstPort = 40000) => ({
  seconds,
  bytes: ethernet(ipv4(tcp({ flags, seq: 0, srcPort: 5001, dstPort }), { ...SERVER, id: seconds + 1 })),
});
const dataless = async (...packets) => (await summarize(pcap(packets))).dataless;
const AT_SERVER = { address: "198.51.100.2", port: 5001, first_frame: 1, stream: 0 };

describe("connections without data", () => {
  it("are unanswered, refused or unfinished", async () => {
    expect(await dataless(syn(0), syn(1), syn(3))).toMatchObject([
      { kind: "unanswered", ...AT_SERVER, connections: 1, syns: 3, seconds: 3 },
    ]);
    const refusals = [syn(0), answer(0, RST | ACK), syn(1, { srcPort: 7 }), answer(1, RST | ACK, 7)];
    expect(await dataless(...refusals)).toMatchObject([{ kind: "refused", ...AT_SERVER, connections: 2 }]);
    expect(await dataless(syn(0), answer(0, SYN | ACK), syn(1), answer(1, SYN | ACK))).toMatchObject([
      { kind: "unfinished", ...AT_SERVER },
    ]);
  });

  it("have not failed if they opened, carried data, or were cut short by the end of the capture", async () => {
    expect(await dataless(...transfer({ segments: 0 }))).toEqual([]);
    expect(await dataless(...transfer(), { ...syn(1_700_000_000, { srcPort: 7 }), fraction: 20_000 })).toEqual([]);
  });

  it.each([0, 3])("include a transfer of which only the ACKs were captured, from frame %i on", async (start) => {
    const acks = transfer({ segments: 10 }).filter((_, i) => i >= start && (i === 1 || (i > 3 && i % 2 === 0)));
    // Without the SYN-ACK, what the first ACK covers is unknown.
    const bytes = start === 0 ? 10_000 : 9000;
    expect(await dataless(...acks)).toMatchObject([{ kind: "acks_only", address: "192.0.2.1", port: 40000, bytes }]);
  });

  it("are all counted in a scan, in a bounded list", async () => {
    const groups = await dataless(...Array.from({ length: 1500 }, (_, i) => syn(0, { dstPort: i })), syn(5));
    expect(groups).toHaveLength(1001);
    expect(groups.reduce((sum, group) => sum + group.connections, 0)).toBe(1500);
  });

  it("are told of by summary, and beside its JSON, which keeps to senders", () => {
    const { run } = folder({ "a.pcap": pcap([syn(0), syn(1), syn(3)]) });
    const sentence = "1 connection to 198.51.100.2:5001 got no SYN-ACK and no reset after 3 SYNs over 3 s";
    expect(run(["summary", "a.pcap"]).stdout).toContain(`0 senders\n\nConnections without data\n  ${sentence}`);
    expect(run(["summary", "--json", "a.pcap"])).toMatchObject({
      stdout: "",
      stderr: expect.stringContaining(sentence),
    });
  });
});
