import { ABSENT, ACK, CWR, ECE } from "../../decode/segment.js";
import { HOST_DELAY } from "../../flow/delay.js";
import { windowEnd } from "../../flow/records.js";
import type { Trace } from "../../flow/trace.js";
import type { ControlKind } from "../machine/controls/control.js";
import { CONTROLS } from "../machine/controls/registry.js";
import type { Start } from "../machine/machine.js";
import type { Terms } from "../machine/moment.js";
import { LINUX, STACKS, type Stack } from "../machine/stacks.js";
import { costOfLooks, mannerOf } from "./looks.js";

/** A stack that the first packets make this much less likely than the best, in nats, is not tried. */
const STACK_MARGIN = 5;
/** The share of hosts that run the control that their stack ships with. */
const AS_SHIPPED = 0.68;
const UNSCALED_WINDOW = 65535;

/** A control on a stack, with what speaks against it before any behaviour is weighed: a negative log probability. */
export interface Candidate {
  readonly kind: ControlKind;
  readonly stack: Stack;
  readonly cost: number;
}

/** What the first packets suggest about a sender. It settles only what behaviour leaves open. */
export class Priors implements Start, Terms {
  readonly time: number;
  readonly fromStart: boolean;
  readonly firstFlight: number;
  readonly firstFlightFull: boolean;
  readonly unscaledWindow: number;
  readonly pushesBursts: boolean;
  readonly handshakeRtt: number;
  readonly ecn: boolean;
  mss: number = 0;
  sack: boolean = false;
  timestamps: boolean = false;
  /**
   * All that it ever sent fits in one initial window, and met no loss or mark. Controls that ACKs clock differ only
   * after that, so the one that each stack ships with stands for them all.
   */
  readonly brief: boolean;
  /** The likeliest first. */
  readonly candidates: readonly Candidate[];
  /** The likeliest stack. */
  readonly stack: Stack;

  /** `upstream` is the time from an ACK passing the capture point to its answer coming back, or NaN. */
  constructor(trace: Trace, upstream: number, ended: boolean) {
    const synAck = [trace.own.syn, trace.peer.syn].find((syn): boolean => syn !== undefined && (syn.flags & ACK) !== 0);
    const answered = firstAnswer(trace) + (upstream || 0);
    const flight = trace.fromStart ? firstFlight(trace, answered - (upstream || 0) / 4) : 0;
    this.time = trace.sends.at(0).time - (upstream || 0);
    this.fromStart = trace.fromStart;
    this.firstFlight = flight;
    const shown = flight > 0 && flight < trace.sends.size && trace.resolves && !trace.sparse;
    this.firstFlightFull = shown && wasHeldBack(trace, flight, answered);
    this.unscaledWindow = unscaledWindow(trace);
    const manner = mannerOf(trace);
    this.pushesBursts = manner.pushesBursts === true;
    this.handshakeRtt = trace.handshakeRoundTrip;
    this.ecn = !trace.accurateEcn && (synAck === undefined || (synAck.flags & (ECE | CWR)) === ECE);
    this.brief = ended && isBrief(trace);
    this.refresh(trace);

    const costs = STACKS.map((stack: Stack): number => costOfLooks(stack, trace, this, manner) - Math.log(stack.share));
    const least = Math.min(...costs);
    this.stack = STACKS[costs.indexOf(least)];
    const marked = this.ecn && (synAck !== undefined || wasMarked(trace));
    const traits = { sack: this.sack, marked, pushesBursts: this.pushesBursts };
    // With no ACK to answer, a brief sender does the same on any stack.
    const margin = this.brief && !trace.peer.acknowledges ? 0 : STACK_MARGIN;
    const candidates: Candidate[] = [];
    STACKS.forEach((stack: Stack, i: number): void => {
      for (const kind of CONTROLS) {
        // A control that paces replaces most of its stack, so the stack's looks do not rule it out.
        if (costs[i] > least + margin && !kind.paces) continue;
        const shipped = kind.name === stack.control;
        if (this.brief && !shipped && !kind.paces) continue;
        const share = shipped ? AS_SHIPPED : kind.share(stack, traits);
        if (share > 0) candidates.push({ kind, stack, cost: costs[i] - least - Math.log(share) });
      }
    });
    this.candidates = candidates.sort((a: Candidate, b: Candidate): number => a.cost - b.cost);
  }

  get terms(): Terms {
    return this;
  }

  /** Takes in what the trace has learnt since. */
  refresh(trace: Trace): void {
    this.mss = trace.size.bytes;
    this.sack = trace.usesSack;
    this.timestamps = trace.hasTimestamps;
  }
}

function isBrief(trace: Trace): boolean {
  const { sends, pieces } = trace;
  return sends.end <= LINUX.initialWindow && sends.end === pieces.end && !wasMarked(trace);
}

function unscaledWindow({ acks, size, peer }: Trace): number {
  let largest = (peer.syn?.windowScale ?? ABSENT) > 0 && acks.at(0).window > UNSCALED_WINDOW ? acks.at(0).window : 0;
  for (let k = 0; k < acks.end && largest <= UNSCALED_WINDOW; k++) largest = Math.max(largest, acks.at(k).window);
  return largest > 0 && largest <= UNSCALED_WINDOW ? Math.floor(largest / size.bytes) : Number.POSITIVE_INFINITY;
}

function wasMarked({ acks }: Trace): boolean {
  for (let k = 0; k < acks.end; k++) if (acks.at(k).ecnEcho) return true;
  return false;
}

/** When the first ACK of any data passed; NaN if none did. */
function firstAnswer({ acks }: Trace): number {
  for (let k = 0; k < acks.end; k++) if (acks.at(k).delivered > 0) return acks.at(k).time;
  return Number.NaN;
}

/** Jaiswal §III: the segments sent before any ACK of them can have reached the sender. */
function firstFlight({ sends }: Trace, before: number): number {
  let count = 0;
  while (count < sends.size && sends.at(count).isNew && sends.at(count).time < before) count++;
  return count;
}

/** Whether only cwnd can have ended the first flight: it ends full, the receiver had room, and more data followed. */
function wasHeldBack({ sends, acks, size, roundTrip }: Trace, flight: number, answered: number): boolean {
  const last = sends.at(flight - 1);
  const next = sends.at(flight);
  const moreWaited =
    next.isNew &&
    !next.afterHole &&
    !last.afterHole &&
    (next.captured || flight > 2) &&
    next.time - Math.max(answered, last.time) <= Math.max(roundTrip, HOST_DELAY);
  return !last.short && windowEnd(acks.at(0)) - last.end >= size.bytes && moreWaited;
}
