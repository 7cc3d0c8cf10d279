import { type Mutant, rules } from "./mutant.js";

// biome-ignore format: a table, with one rule to a line
export const LEAST: Mutant[] = [
  ...rules("inference/methods/least/least.ts", "inference/least.test.ts", [
    ["LEAST figure 3: a duplicate ACK shows a needless resend", "!this.trace.usesSack || ack.delivered === 0", "this.trace.usesSack && ack.delivered === 0", "without SACK"],
    ["LEAST 4.1: not those for the segment that timed out", "|| !(suspect.anticipated || suspect.needless)", "", "still stream in"],
    ["LEAST figure 7: a redundant ACK shows one", "!this.trace.usesSack || ack.delivered === 0", "!this.trace.usesSack", "counts a redundant ACK"],
    ["LEAST figure 7: not one with new SACK information", "!this.trace.usesSack || ack.delivered === 0", "true", "new SACK information"],
    ["LEAST figure 7: a DSACK shows one", "culprit.needless = culprit.reported = true", "culprit.reported = true", "counts a DSACK"],
    ["LEAST figure 7: only a DSACK for resent data", "if (culprit) culprit.needless", "culprit ??= this.suspects.last(); culprit.needless", "network doubled"],
    ["LEAST 6: the first DSACK resets the count", "send.needless = false", "void send", "starts afresh"],
    ["LEAST 6: after it, redundant ACKs do not count", "&& !this.sawDsack)", ")", "has sent a DSACK"],
    ["LEAST 6: Reno's variant without SACK", 'if (!this.trace.usesSack) return "reno";', "", "without SACK"],
    ["LEAST 6: the DSACK variant from the first DSACK", 'this.sawDsack ? "dsack" : "sack"', '"sack"', "counts a DSACK"],
    ["LEAST departure: at the receiver, the copies show", "this.atReceiver &&", "false &&", "needs no ACK"],
  ]),
  ...rules("inference/evidence/estimate.ts", "inference/least.test.ts", [
    ["LEAST equation 1: losses are resends less the needless", "step.cause && !send.needless", "step.cause", "counts a redundant ACK"],
  ]),
];
