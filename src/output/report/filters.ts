/** Wireshark display filters. Each takes the connection's `tcp.stream`, which is short and exact, if that is known. */

import type { Flow } from "../../annotation/annotation.js";

function network({ src }: Flow): string {
  return src.includes(":") ? "ipv6" : "ip";
}

/** Tells the frames that one end sends from the rest of its connection. */
function from(flow: Flow): string {
  return flow.srcPort === flow.dstPort ? `${network(flow)}.src == ${flow.src}` : `tcp.srcport == ${flow.srcPort}`;
}

/** The frames that travel in one direction. */
export function directionFilter(flow: Flow, stream: number | undefined): string {
  if (stream !== undefined) return `tcp.stream == ${stream} && ${from(flow)}`;
  const ip = network(flow);
  return `${ip}.src == ${flow.src} && tcp.srcport == ${flow.srcPort} && ${ip}.dst == ${flow.dst} && tcp.dstport == ${flow.dstPort}`;
}

/** Both directions. */
export function connectionFilter(flow: Flow, stream: number | undefined): string {
  if (stream !== undefined) return `tcp.stream == ${stream}`;
  const ip = network(flow);
  return `${ip}.addr == ${flow.src} && tcp.port == ${flow.srcPort} && ${ip}.addr == ${flow.dst} && tcp.port == ${flow.dstPort}`;
}

/** The frames that describe a sender: its data, and the other end's frames without any. */
export function senderFilter(flow: Flow, stream: number | undefined): string {
  const back = { src: flow.dst, srcPort: flow.dstPort, dst: flow.src, dstPort: flow.srcPort };
  return `${connectionFilter(flow, stream)} && ((${from(flow)} && tcp.len > 0) || (${from(back)} && tcp.len == 0))`;
}

export function frameRange(first: number, last: number): string {
  return `frame.number in {${first}..${last}}`;
}
