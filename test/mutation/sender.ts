import { type Mutant, rules } from "./mutant.js";

// biome-ignore format: a table, with one rule to a line
export const SENDER: Mutant[] = [
  ...rules("inference/machine/controls/dctcp.ts", "inference/controls.test.ts", [
    ["Sender: DCTCP cuts by its share of marks", "(used * this.alpha) / 2", "used / 2", "is named, and its window followed, at the sender"],
  ]),
  ...rules("inference/machine/controls/free.ts", "inference/controls.test.ts", [
    ["Sender: the free control learns its cut", "cwnd / this.cutFrom", "FIRST_BETA", "repeats the cut"],
  ]),
  ...rules("inference/machine/window.ts", "inference/stacks.test.ts", [
    ["Sender: a stack limits what one ACK adds in slow start", "Math.min(acked, this.stack.slowStartLimit)", "acked", "choose the habits"],
  ]),
  ...rules("inference/machine/machine.ts", "inference/stacks.test.ts", [
    ["Sender: Windows keeps its window while idle", ' || window.stack.afterIdle === "keeps"', "", "choose the habits"],
    ["Sender: a window that is not used does not grow", " && this.validation.mayGrow(window)", "", "small messages"],
  ]),
  ...rules("inference/view/round.ts", "inference/stacks.test.ts", [
    ["Sender: a segment for each ACK is slow start, however few they are", "Math.max(2, this.bursts + 1)", "Infinity", "for each stretch ACK"],
  ]),
  ...rules("inference/evidence/priors.ts", "inference/stacks.test.ts", [
    ["Sender: the SYN does not decide", "costs[i] > least + margin", "costs[i] > least", "at the sender names a NewReno"],
  ]),
  ...rules("inference/evidence/contest.ts", "inference/ranges.test.ts", [
    ["Sender: a late capture needs two cuts for a name", "cuts >= JOINED_CUTS", "true", "before the second cut"],
  ]),
  ...rules("inference/evidence/estimate.ts", "inference/ranges.test.ts", [
    ["Sender: a late capture gives a bound at first", " || !this.grounded", "", "flight stands still"],
    ["Sender: the range holds what the pairing allows", "Math.max(high, this.paired?.high ?? 0)", "high", "at the receiver is given just where"],
    ["Sender: an RTT from an assumed pairing is modelled", "this.assumed || this.coarse", "this.coarse", "ACKs come evenly"],
  ]),
];
