import { type Mutant, rules } from "./mutant.js";

const inFile = (name: string, rows: Parameters<typeof rules>[2]): Mutant[] =>
  rules(`inference/methods/tcpdep/${name}.ts`, "inference/tcpdep.test.ts", rows);

// biome-ignore format: a table, with one rule to a line
export const TCPDEP: Mutant[] = [
  ...inFile("clocked", [
    ["tcpdep 2.2: timing makes one pairing likelier than another", "this.costOfTiming(from, ack, follows)", "0", "four triggers in five"],
    ["tcpdep departure: a burst ends on a PSH mark", "marks.costOfPath(from, !follows)", "0", "four triggers in five"],
  ]),
  ...inFile("channel", [
    ["tcpdep 3.2: the mean of ta adapts", "MEAN_GAIN * (ta - this.mean)", "0", "four triggers in five"],
    ["tcpdep departure: the mean's gain is above the paper's", "MEAN_GAIN * (ta - this.mean)", "GAIN * (ta - this.mean)", "four triggers in five"],
  ]),
  ...inFile("viterbi", [
    ["tcpdep 3.3: several paths survive", "lane.trailing ? TRAILING_WIDTH : steady ? NARROW : WIDE", "1", "four triggers in five"],
    ["tcpdep departure: a send that fits no path lets the window jump", "least > best.cost + POOR", "false", "a round behind"],
  ]),
  ...inFile("rules", [
    ["tcpdep departure: new data cannot follow the ACKs that show a loss", "this.outlook.isDueAt(ack, machine, this.repairs.usesRack(path))", "false", "the next loss will show"],
    ["tcpdep departure: a fast retransmit shows the flight", "Math.max(0, Math.floor(cwnd) - outstanding - saved)", "0", "a fast retransmit shows"],
  ]),
  ...inFile("stage", [
    ["tcpdep departure: no flight is above that of the next loss", "this.outlook.costOf(machine, this.wasOpening, used)", "0", "the next loss will show"],
  ]),
];
