/** What can be wrong with the capture of a flow, what is done about it, and how to capture better. Users see the keys. */
export const FAULTS = {
  duplicates:
    "frames were recorded more than once; the copies are ignored. Capture on one interface, or one side of a port",
  several_points:
    "frames were recorded at several points of the path; those of one point are analysed, and the rest are marked as " +
    "copies. Analyse each point's capture by itself",
  capture_gaps:
    "the capture missed frames that the ends got; they are not counted as losses. Capture headers only (-s 128), " +
    "with a larger buffer (-B)",
  capture_holes:
    "the capture missed whole stretches, so window and round trip are unknown just after them, and any losses in them " +
    "are not counted. Capture without a break, to a faster disk or with a larger buffer (-B)",
  capture_sparse:
    "the capture holds too few of the frames to show a window or the cause of a resend. Turn sampling off, or use a " +
    "mirror port that can carry both directions",
  direction_missing:
    "one direction left the capture's path for a time, so window and round trip are unknown there. Capture at an end, " +
    "or on every link that the route may take",
  misordered:
    "frames are stored or timed out of order; they are put back in order. Capture both directions with one interface " +
    "and one clock",
  coarse_clock:
    "the capture's clock ticks too slowly to time this path, so no time finer than a tick is known. Capture with " +
    "microsecond timestamps, and keep them when converting",
  slow_timestamps:
    "the ends' TCP timestamps tick too slowly to show which ACK released a segment, so window and round trip are less " +
    "certain. Capture at the sender",
  no_handshake:
    "the capture starts in mid-connection, so the MSS is a guess and the initial window is unknown. Start the capture " +
    "before the connection",
  window_scale_unknown:
    "the receive window cannot be read, so a limit set by the receiver may go unnoticed. Capture the handshake",
  one_direction:
    "no acknowledgments were captured, so window, state and round-trip time are unknown. Capture both directions",
  position_unknown:
    "nothing shows how far away the sender is, so cwnd is a lower bound and the round trip is unknown. Capture the " +
    "handshake, or at the sender",
  options_cut:
    "the snap length cut off TCP options, so SACK blocks and timestamps may be missing. Capture 128 bytes or more",
  offload: "frames are larger than the MSS (TSO or GRO); each counts as the segments that it holds",
  ip_length_zero: "the IP length is 0 (segmentation offload); the length of the frame is used",
  wrong_frame_length: "the recorded frame length disagrees with the IP length, which is used",
} as const;

export type Fault = keyof typeof FAULTS;

/** A capture that misses most frames shows these too, by chance. */
const SIGNS_OF_SPARSE: readonly Fault[] = ["capture_holes", "direction_missing"];

/** The faults seen in one connection. Most have none, so the set is made on demand. */
export class Faults {
  /** Seconds: the resolution of the clock that timed its frames, or 0 if that is fine. */
  tick: number = 0;
  private seen: Set<Fault> | undefined = undefined;

  add(fault: Fault): void {
    this.seen ??= new Set();
    this.seen.add(fault);
  }

  has(fault: Fault): boolean {
    const { seen } = this;
    return seen?.has(fault) === true && !(seen.has("capture_sparse") && SIGNS_OF_SPARSE.includes(fault));
  }
}
