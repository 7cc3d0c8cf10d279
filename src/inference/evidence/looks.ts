import { ABSENT } from "../../decode/segment.js";
import type { Trace } from "../../flow/trace.js";
import type { Start } from "../machine/machine.js";
import type { Stack } from "../machine/stacks.js";

/**
 * In nats. Settings and middleboxes change any one feature in some hosts, so a stack pays `UNLIKE` for each that is not
 * its own, and no single one decides. A stack with no usual value for a feature pays `ANY`.
 */
const UNLIKE = 2.5;
const ANY = 1;
/** Routers only lower the TTL, and few hosts set another. */
const UNLIKE_TTL = 5;
/** The sends in which to look for the marks of bursts. */
const SENDS_EXAMINED = 32;
const FULL_SEGMENTS_NEEDED = 8;
const FEWEST_IDS = 3;
/** A counter that a whole host shares may rise by this much between two segments. */
const LARGEST_RISE = 1024;

/** What a sender's first segments show. Each is undefined with too few of them. */
export interface Manner {
  readonly risingIds: boolean | undefined;
  readonly pushesBursts: boolean | undefined;
}

export function mannerOf(trace: Trace): Manner {
  return { risingIds: hasRisingIds(trace), pushesBursts: pushesBursts(trace) };
}

function costOf(usual: readonly number[], value: number, unlike: number = UNLIKE): number {
  return usual.length === 0 ? ANY : usual.includes(value) ? 0 : unlike;
}

/** How unlike this stack's the sender's SYN and first segments are, as a negative log likelihood (tcpcsm §III.C). */
export function costOfLooks(stack: Stack, trace: Trace, start: Start, manner: Manner): number {
  const { looks } = stack;
  const { syn } = trace.own;
  let cost = costOfSegments(stack, manner);
  // Every stack of today offers SACK, and starts with ten segments or more.
  if (start.firstFlightFull && start.firstFlight >= 10 !== stack.initialWindow >= 10) cost += UNLIKE;
  if (!syn) return cost + (stack.initialWindow >= 10 === hasOptions(trace) ? 0 : UNLIKE);

  const ttl = syn.ttl <= 64 ? 64 : syn.ttl <= 128 ? 128 : 255;
  cost += costOf(looks.ttl, ttl, UNLIKE_TTL) + costOf(looks.window, syn.window);
  // An answer holds only the options that were offered.
  const offered = trace.peer.syn === undefined || trace.peer.syn.time >= syn.time ? undefined : trace.peer.syn;
  if (offered?.windowScale !== ABSENT) cost += costOf(looks.scale, syn.windowScale);
  if (offered?.sackPermitted !== false) cost += costOf(looks.optionBytes, syn.optionsLength);
  return cost;
}

function costOfSegments({ looks, bursts }: Stack, manner: Manner): number {
  const rising = manner.risingIds ?? looks.risingIds;
  // Other stacks push at the end of each write, and older Linux does no more, so the marks count for half.
  return (rising === looks.risingIds ? 0 : UNLIKE) + ((manner.pushesBursts ?? bursts) === bursts ? 0 : UNLIKE / 2);
}

/** Whether PSH is set on full segments as often as bursts end. */
function pushesBursts({ sends }: Trace): boolean | undefined {
  let full = 0;
  let pushed = 0;
  for (let j = sends.start; j < Math.min(sends.end, sends.start + SENDS_EXAMINED); j++) {
    const send = sends.at(j);
    if (!send.captured || send.short) continue;
    full++;
    if (send.pushed) pushed++;
  }
  return full < FULL_SEGMENTS_NEEDED ? undefined : pushed >= full / FULL_SEGMENTS_NEEDED;
}

function hasRisingIds({ sends }: Trace): boolean | undefined {
  let ids = 0;
  let rises = 0;
  let zeros = 0;
  let last = ABSENT;
  for (let j = sends.start; j < Math.min(sends.end, sends.start + SENDS_EXAMINED); j++) {
    const { captured, ipId } = sends.at(j);
    if (!captured || ipId === ABSENT) continue;
    ids++;
    if (((ipId - last - 1) & 0xffff) < LARGEST_RISE) rises++;
    if (ipId === 0) zeros++;
    last = ipId;
  }
  // A network card counts up within an offloaded frame, even from an ID that is always 0.
  return ids < FEWEST_IDS ? undefined : 2 * rises >= ids && zeros < 2;
}

/** Without the SYN: false if losses were repaired with neither SACK nor timestamps. */
function hasOptions({ hasTimestamps, usesSack, acks, faults }: Trace): boolean {
  if (hasTimestamps || usesSack || faults.has("options_cut")) return true;
  for (let k = acks.start; k < acks.end; k++) if (acks.at(k).duplicates >= 3) return false;
  return true;
}
