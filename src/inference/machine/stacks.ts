import { uniform } from "../../shapes.js";

/** How a stack's first packets look. An empty list fits anything, a little. */
export interface Looks {
  /** The TTL that it starts from. */
  readonly ttl: readonly number[];
  /** Of its SYN: the bytes of options, the window scale (-1 for none) and the window. */
  readonly optionBytes: readonly number[];
  readonly scale: readonly number[];
  readonly window: readonly number[];
  /** Whether its IP IDs count up. The others are 0 (RFC 6864) or random. */
  readonly risingIds: boolean;
}

/** A host's habits: everything about a sender that its congestion control leaves to the stack. */
export interface Stack {
  readonly name: string;
  /** Its share of the senders in captures: a rough guess, which a few packets outweigh. */
  readonly share: number;
  readonly looks: Looks;
  /** The name of the control that it ships with. */
  readonly control: string;

  /** What opens its window: whole segments, bytes (RFC 3465), or ACKs however much they cover (RFC 5681 §3.1). */
  readonly counts: "segments" | "bytes" | "acks";
  /** The most that one ACK adds in slow start, in segments. */
  readonly slowStartLimit: number;
  /** A window equal to ssthresh is still in slow start, which RFC 5681 §3.1 leaves open. */
  readonly opensAtThreshold: boolean;
  readonly initialWindow: number;
  /** ssthresh starts at an unscaled receive window, and not unset. */
  readonly thresholdFromReceiver: boolean;
  /** How CUBIC leaves slow start without a loss: Linux's HyStart, or HyStart++ (RFC 9406). */
  readonly hystart: "linux" | "plus" | "none";
  /** Past the last maximum, CUBIC's Reno-friendly estimate gains a whole segment in a round trip (RFC 9438 §4.3). */
  readonly catchesUpWithReno: boolean;
  /** Which windows grow: any, one that is half used, or past slow start only one that is full. */
  readonly validation: "none" | "half_used" | "full";
  /** What each timeout's worth of disuse does to cwnd (RFC 2861), or only of idleness (RFC 5681 §4.1). */
  readonly afterIdle: "halves" | "resets" | "keeps";
  /** It saves up room for offloaded bursts, and sets PSH at the end of each. */
  readonly bursts: boolean;

  readonly duplicateThreshold: number;
  /** New data on the first duplicate ACKs (RFC 3042). */
  readonly limitedTransmit: boolean;
  /** With SACK: loss detection by time, and tail loss probes (RFC 8985). */
  readonly rack: boolean;
  /** Proportional rate reduction (RFC 6937), in place of an inflated window (RFC 5681 §3.2). */
  readonly prr: boolean;
  /** Recovery ends with a window just above the flight, and not at ssthresh (RFC 6582 §3.2, step 3). */
  readonly exitsAtFlight: boolean;
  /** A timeout inside a recovery cuts ssthresh again. */
  readonly cutsAgain: boolean;
  /** It takes back a needless cut on DSACKs or timestamps (RFC 3708, RFC 3522). */
  readonly undoes: boolean;
  /** The least retransmission timeout in seconds, and whether that much is added to the round trip. */
  readonly leastTimer: number;
  readonly timerAdds: boolean;
}

/** Linux 6.12 with its defaults: `tcp_input.c`, `tcp_output.c`, `tcp_recovery.c` and `tcp_cubic.c`. */
export const LINUX: Stack = uniform({
  name: "linux",
  share: 0.6,
  looks: { ttl: [64], optionBytes: [12, 20], scale: [7, 8, 9, 10, 11, 12, 13, 14], window: [], risingIds: true },
  control: "cubic",
  counts: "segments",
  slowStartLimit: Number.POSITIVE_INFINITY,
  opensAtThreshold: false,
  initialWindow: 10,
  thresholdFromReceiver: false,
  hystart: "linux",
  catchesUpWithReno: false,
  validation: "full",
  afterIdle: "halves",
  bursts: true,
  duplicateThreshold: 3,
  limitedTransmit: true,
  rack: true,
  prr: true,
  exitsAtFlight: false,
  cutsAgain: false,
  undoes: true,
  leastTimer: 0.2,
  timerAdds: true,
});

/**
 * Windows 10 and later. The initial window, timer and idle rule are those of Microsoft's Internet template
 * (`Get-NetTCPSetting`), and the limit of 8 is from their RFC 9406 §4.3. No recording with a known state confirms it.
 */
const WINDOWS: Stack = uniform({
  name: "windows",
  share: 0.15,
  looks: { ttl: [128], optionBytes: [12, 20], scale: [2, 8], window: [8192, 64240, 64800, 65535], risingIds: true },
  control: "cubic",
  counts: "bytes",
  slowStartLimit: 8,
  opensAtThreshold: false,
  initialWindow: 10,
  thresholdFromReceiver: false,
  hystart: "plus",
  catchesUpWithReno: false,
  validation: "half_used",
  afterIdle: "keeps",
  bursts: false,
  duplicateThreshold: 3,
  limitedTransmit: true,
  rack: true,
  prr: true,
  exitsAtFlight: false,
  cutsAgain: false,
  undoes: true,
  leastTimer: 0.3,
  timerAdds: false,
});

/**
 * macOS and iOS, from xnu's `bsd/netinet`: `tcp_cubic.c` has the limit of 2 (10 in later releases), the validation, the
 * Reno-friendly gain and the end of recovery, and `tcp_timer.h` the timers. No recording with a known state confirms it.
 */
const APPLE: Stack = uniform({
  name: "apple",
  share: 0.12,
  looks: { ttl: [64], optionBytes: [24], scale: [3, 4, 5, 6], window: [65535], risingIds: false },
  control: "cubic",
  counts: "bytes",
  slowStartLimit: 2,
  opensAtThreshold: false,
  initialWindow: 10,
  thresholdFromReceiver: false,
  hystart: "none",
  catchesUpWithReno: true,
  validation: "half_used",
  afterIdle: "resets",
  bursts: false,
  duplicateThreshold: 3,
  limitedTransmit: true,
  rack: true,
  prr: false,
  exitsAtFlight: true,
  cutsAgain: false,
  undoes: true,
  leastTimer: 0.2,
  timerAdds: true,
});

/** FreeBSD 14's base stack: `sys/netinet/cc/cc.c` and `tcp_input.c`, and its own log (siftr) for PRR and the timer. */
const FREEBSD: Stack = uniform({
  name: "freebsd",
  share: 0.03,
  looks: { ttl: [64], optionBytes: [12, 20], scale: [6, 9], window: [65535], risingIds: false },
  control: "cubic",
  counts: "bytes",
  slowStartLimit: 2,
  opensAtThreshold: true,
  initialWindow: 10,
  thresholdFromReceiver: false,
  hystart: "none",
  catchesUpWithReno: false,
  validation: "half_used",
  afterIdle: "resets",
  bursts: false,
  duplicateThreshold: 3,
  limitedTransmit: true,
  rack: false,
  prr: true,
  exitsAtFlight: true,
  cutsAgain: true,
  undoes: false,
  leastTimer: 0.2,
  timerAdds: true,
});

/** RFC 5681 to the letter, as old hosts, small devices and simulators have it. The timer is ns-2's; RFC 6298 asks for 1 s. */
export const CLASSIC: Stack = uniform({
  name: "classic",
  share: 0.08,
  looks: { ttl: [], optionBytes: [], scale: [], window: [], risingIds: true },
  control: "reno",
  counts: "acks",
  slowStartLimit: 1,
  opensAtThreshold: false,
  initialWindow: 2,
  thresholdFromReceiver: true,
  hystart: "none",
  catchesUpWithReno: false,
  validation: "half_used",
  afterIdle: "keeps",
  bursts: false,
  duplicateThreshold: 3,
  limitedTransmit: false,
  rack: false,
  prr: false,
  exitsAtFlight: false,
  cutsAgain: true,
  undoes: false,
  leastTimer: 0.2,
  timerAdds: false,
});

/** tcpcsm §III.C: it retransmits after two duplicate ACKs. */
const WINDOWS_XP: Stack = configured(CLASSIC, {
  name: "windows_xp",
  share: 0.02,
  looks: { ttl: [128], optionBytes: [8], scale: [-1], window: [16384, 17520, 64240, 64512, 65535], risingIds: true },
  duplicateThreshold: 2,
});

/** The stack with a setting changed. */
export function configured(stack: Stack, setting: Partial<Stack>): Stack {
  return uniform({ ...stack, ...setting });
}

export const STACKS: readonly Stack[] = [LINUX, WINDOWS, APPLE, FREEBSD, CLASSIC, WINDOWS_XP];
