import { expect, it } from "vitest";
import { wifi } from "../support/encapsulations.js";
import { pcap } from "../support/files.js";
import { hex, ipv4, join, tcp } from "../support/headers.js";
import { read } from "../support/read.js";

it("reads 802.11 frames under Ethernet's link type, as pktmon writes them", async () => {
  const frames = [wifi("0801"), wifi("8802", "0000"), wifi("8841", "0000")];
  const { segments } = await read(pcap(frames));
  expect(segments).toEqual((await read(pcap(frames, { linkType: 105 }))).segments);
  expect(segments).toMatchObject(Array(3).fill({ seq: 77 }));
});

it("does not take for one an Ethernet frame whose addresses look like its headers", async () => {
  const frame = join(hex("080027000001 080027000002 0800"), ipv4(tcp(), { src: "170.170.3.0", dst: "0.0.8.0" }));
  expect((await read(pcap([frame]))).segments).toMatchObject([{ src: "170.170.3.0" }]);
});
