import { type Mutant, rules } from "./mutant.js";

// biome-ignore format: a table, with one rule to a line
export const KLAVER: Mutant[] = [
  ...rules("inference/methods/formula/formula.ts", "inference/tcp-friendly.test.ts", [
    ["Klaver equation 2.4", "Math.sqrt(1.5 / p)", "Math.sqrt(1.7 / p)", "Mathis's value"],
    ["Klaver equation 4.12", "163 * p * p", "136 * p * p", "peak windows"],
    ["Klaver equation 4.13", "1400 * p * p", "1040 * p * p", "peak windows"],
  ]),
  ...rules("inference/methods/formula/tcp-friendly.ts", "inference/tcp-friendly.test.ts", [
    ["Klaver equation 4.14 is the odd prediction", "rate(klaverOdd(p))", "rate(mathis(p))", "own prediction"],
    ["Klaver equation 4.15 is the even prediction", "rate(klaverEven(p))", "rate(mathis(p))", "own prediction"],
    ["Klaver 5: the formulae end at p = 0.1", "if (p <= HIGHEST_P)", "", "above a loss rate"],
    ["Klaver equation 3.1: p counts all segments", "if (send.original || step.cause) totals", "if (send.isNew) totals", "over all segments"],
    ["Klaver 5.1: the round trip is the mean of the samples", "totals.rttSum += rtt", "totals.rttSum += Math.min(this.leastRtt, rtt)", "within a tenth"],
    ["Klaver appendix B: each loss is chained to the last", "this.lossTime = time;", "if (!chained) this.lossTime = time;", "chain each"],
    ["Klaver appendix B: an event reaches two round trips", "<= 2 * this.latestRtt", "<= this.latestRtt", "chain each"],
    ["Klaver appendix B: and no further", "<= 2 * this.latestRtt", "<= 3 * this.latestRtt", "end after two"],
    ["Klaver condition 2: an ACK for each segment", "!countsSegments &&", "false &&", "ACKs were delayed"],
    ["Klaver condition 3: the receive window", "(shares?.receiver ?? 0)", "0", "receiver's window"],
    ["Klaver condition 4: data to send", "(shares?.sender ?? 0)", "0", "not always have data"],
    ["Klaver condition 5: SACK", "[!usesSack,", "[false,", "SACK was not"],
    ["Klaver condition 6: Reno's avoidance", '[flavor === "unknown",', "[false,", "not known to be Reno"],
    ["Klaver condition 7: enough cycles", "[!periodic,", "[false,", "too few"],
    ["Klaver condition 7: no timeouts", "timeouts > TIMEOUT_SHARE * this.events", "false", "Timeouts"],
    ["Klaver condition 7: a periodic sawtooth", "cycles.irregularity > MOST_IRREGULAR", "false", "irregular losses"],
    ["Klaver 5.1: equilibrium throughout", "< STEADY_SHARE * segments", "< 0", "small part"],
    ["Klaver 4: a buffer of a bandwidth-delay product", "cycles.peakRtt < 2 * this.leastRtt", "false", "buffer below"],
    ["Klaver departure: needless resends are no losses", "!send.needless &&", "", "leave out a needless"],
    ["Klaver departure: an ECN reduction is an event", "step.phase === ECN_REDUCTION)", "false)", "reduction for ECN"],
  ]),
  ...rules("inference/methods/formula/cycles.ts", "inference/tcp-friendly.test.ts", [
    ["Klaver 5.1: whole cycles, past the start", "if (++this.events < SETTLING_EVENTS) return;", "", "within a tenth"],
  ]),
];
