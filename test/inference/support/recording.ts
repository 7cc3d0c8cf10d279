import { loadCorpus } from "../../accuracy/corpus.js";
import { SAMPLES } from "../../accuracy/score.js";
import { rows } from "../../support/read.js";

/** Analyses `CASE/PLACE` of samples/. Gives the mean cwnd error outside recovery, and the share of right triggers. */
export async function replay(name) {
  const [{ pcap, truth }] = loadCorpus(SAMPLES, name);
  const said = new Map((await rows(pcap)).map((row) => [row.frame, row]));
  const frames = truth.map((known) => ({ known, row: said.get(Number(known.frame)) }));
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const open = frames.filter(({ known }) => ["slow_start", "congestion_avoidance"].includes(known.state));
  const triggered = frames.filter(({ known }) => known.trigger);
  return {
    cwndError: mean(open.map(({ known, row }) => Math.abs(row.cwnd / known.cwnd - 1))),
    rightTriggers: mean(triggered.map(({ known, row }) => Number(row.trigger === Number(known.trigger)))),
  };
}
