import { ABSENT } from "../../../decode/segment.js";
import type { Evidence, Facts } from "../../results/evidence.js";
import type { Sender } from "../sender.js";

/** What the sentences about a sender's reasons may cite. */
export function gatherEvidence({ trace, reasons: { survey, dialogue } }: Sender, facts: Facts): Evidence {
  const { own, peer } = trace;
  const { quickest, rate } = survey.bottleneck;
  const greeted = own.syn !== undefined && peer.syn !== undefined && !trace.faults.has("options_cut");
  return {
    facts,
    baseRtt: facts.pairing && Number.isFinite(quickest) ? quickest : Number.NaN,
    bottleneckRate: rate,
    policedRate: survey.policer?.rate ?? Number.NaN,
    policedBurst: survey.policer?.burst ?? Number.NaN,
    widestWindow: survey.widestWindow,
    largestDelivered: survey.largestDelivered,
    resentSyns: Math.max(own.syns, peer.syns, 1) - 1,
    lacksScale: greeted && (own.syn?.windowScale === ABSENT || peer.syn?.windowScale === ABSENT),
    lacksSack: greeted && !trace.usesSack,
    turns: dialogue.count,
    sackSpoiled: dialogue.sackSpoiled,
  };
}
