import { type Mutant, rules } from "./mutant.js";

// biome-ignore format: a table, with one rule to a line
export const JAISWAL: Mutant[] = [
  ...rules("inference/methods/jaiswal/replica.ts", "inference/jaiswal.test.ts", [
    ["Jaiswal III: the initial window is counted", "Math.max(window.cwnd, flight)", "Math.max(window.cwnd, 2)", "before the first ACK"],
    ["Jaiswal III: ssthresh starts unset", "if (!fromStart) window.ssthresh", "window.ssthresh", "ssthresh unset"],
    ["Jaiswal III: slow start adds one for each ACK", "slowStartLimit: 1", "slowStartLimit: 2", "however much it covers"],
    ["Jaiswal III: an unused window grows", 'validation: "none"', 'validation: "half_used"', "not in use"],
    ["Jaiswal III: three duplicate ACKs cut", "duplicateThreshold: 3", "duplicateThreshold: 2", "cut on the duplicate ACKs"],
    ["Jaiswal III: a timeout cuts", 'this.machine.onSend(step, resend, "timeout");', "", "at a timeout"],
    ["Jaiswal III: no transition is reversed", "this.machine.recovery.reset();", "", "never take a timeout back"],
    ["Jaiswal III: duplicates after a timeout do not cut", "if (step.ack.una <= this.goesBackUntil) return;", "", "that follow a timeout"],
    ["Jaiswal figure 19: a segment beyond cwnd violates", "step.doubt <= this.cwnd)", "step.doubt <= this.cwnd + 1)", "counts a violation"],
    ["Jaiswal figure 19: the fast retransmit is allowed", ": isAfterThirdDuplicate(step);", ": false;", "allows the fast retransmit"],
    ["Jaiswal figure 19: NewReno may resend in recovery", "? this.recovering :", "? false :", "allows only NewReno"],
    ["Jaiswal figure 19: the flight starts again after a timeout", "? step.span :", "? step.outstanding :", "from the left edge again"],
    ["Jaiswal VII.C: a short flight is not greedy", "this.shortFlights++", "void 0", "stays at eight"],
    ["Jaiswal VII.C: the usable window bounds greed", "Math.min(this.cwnd, step.receiveWindow)", "this.cwnd", "fills the receiver"],
  ]),
  ...rules("inference/methods/jaiswal/jaiswal.ts", "inference/jaiswal.test.ts", [
    ["Jaiswal III: Tahoe has no fast recovery", "fork(TAHOE)", "fork(EARLY_RENO)", "except Tahoe"],
    ["Jaiswal III: Reno leaves at a partial ACK", "new Replica(EARLY_RENO)", "new Replica(RENO)", "differ at a partial ACK"],
    ["Jaiswal III: NewReno stays at a partial ACK", "fork(RENO)", "fork(EARLY_RENO)", "differ at a partial ACK"],
    ["Jaiswal III.A: the fewest violations win", "newReno.violations < reno.violations", "false", "fewest violations"],
    ["Jaiswal III.A: equal flavors are indistinguishable", 'newReno.violations) return "indistinguishable"', 'newReno.violations) return "reno"', "allows the fast retransmit"],
    ["Jaiswal VII.B: Reno wins a tie with NewReno", "newReno.violations < reno.violations", "newReno.violations <= reno.violations", "fits no better"],
    ["Jaiswal V.A: every replica is violated", "return this.leader.violations > 0;", "return false;", "reports an underestimate"],
    ["Jaiswal V.C: cwnd must reach the unscaled window", "&& leader.cwnd * this.segmentBytes >= windowField", "", "unknown window scale"],
    ["Jaiswal V.C: the scale must be unknown", "window === NONE &&", "", "unknown window scale"],
    ["Jaiswal V.E: an underestimate ends the samples", "leader.violations > 0 ||", "", "reports an underestimate"],
    ["Jaiswal V.E: an overestimate ends the samples", "leader.shortFlights > 0 ||", "", "stays at eight"],
    ["Jaiswal V.E: an unknown scale ends the samples", "|| this.reachedUnscaledWindow", "", "unknown window scale"],
    ["Jaiswal VII.C: greed needs more than four flights", "this.flights > FEWEST_FLIGHTS", "this.flights >= FEWEST_FLIGHTS", "four flights"],
  ]),
  ...rules("inference/methods/jaiswal/running-rtt.ts", "inference/jaiswal.test.ts", [
    ["Jaiswal IV: a sample is d1 + d2", "d1 + send.time - step.ack.time", "d1", "adds d1 and d2"],
    ["Jaiswal IV: one sample for each round trip", "if (start && step.ack.cumulative < start.end) return;", "", "one sample for each"],
    ["Jaiswal IV: the third duplicate ACK freezes it", "isAfterThirdDuplicate(step) ||", "", "frozen by the third"],
    ["Jaiswal IV: recovery freezes it", "step.phase !== OPEN || step.cause ||", "", "is frozen"],
    ["Jaiswal V.E: uncertain samples do not count", "if (certain)", "", "takes no sample"],
    ["Jaiswal VII.C: the ACK-time ratio", "this.downstream += d1", "this.downstream += sample", "ACK-time ratio"],
  ]),
  ...rules("inference/machine/machine.ts", "inference/jaiswal.test.ts", [
    ["Jaiswal III: a cut starts from min(awnd, cwnd)", "Math.min(cwnd, Math.max(receiveWindow, 1))", "cwnd", "cut from the receive window"],
    ["Jaiswal III: fast recovery starts at ssthresh + 3", "this.inflation = moment.ack.duplicates", "this.inflation = 0", "ssthresh + 3"],
    ["Jaiswal III: each duplicate ACK inflates", "ack.advanced : ack.delivered))", "ack.advanced : 0))", "ssthresh + 3"],
    ["Jaiswal figure 17: a partial ACK deflates", "1 - ack.advanced", "0", "differ at a partial ACK"],
    ["Jaiswal figure 16: the end of recovery deflates", "if (signals & (UNDO | RECOVERED)) this.inflation = 0;", "", "leave recovery at ssthresh"],
  ]),
  ...rules("inference/machine/controls/reno.ts", "inference/jaiswal.test.ts", [
    ["Jaiswal III: ssthresh is half of the window", "Math.floor(used / 2)", "Math.floor(used * 0.7)", "leave recovery at ssthresh"],
    ["Jaiswal figure 14: avoidance adds 1 / cwnd", "window.increase(left, window.cwnd)", "window.increase(left, 2 * window.cwnd)", "congestion avoidance"],
  ]),
  ...rules("inference/results/paper-tally.ts", "inference/jaiswal.test.ts", [
    ["Jaiswal VII.A: the largest window", "Math.max(this.maxWindow, Math.min(cwnd, receiveWindow))", "Math.min(cwnd, receiveWindow)", "largest window"],
    ["Jaiswal VII.E: the window as slow start ends", "this.slowStartExit ??= this.slowStartWindow", "this.slowStartExit ??= cwnd", "largest window"],
  ]),
];
