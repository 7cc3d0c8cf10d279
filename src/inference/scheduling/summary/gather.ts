import { ABSENT } from "../../../decode/segment.js";
import type { Endpoint } from "../../../flow/endpoint.js";
import type { Evidence, Facts } from "../../results/evidence.js";
import type { Sender } from "../sender.js";

/** What the sentences about a sender's reasons may cite. */
export function gatherEvidence({ trace, reasons: { survey, dialogue } }: Sender, facts: Facts): Evidence {
  const { own, peer } = trace;
  const { quickest, rate } = survey.bottleneck;
  const greeted = own.syn !== undefined && peer.syn !== undefined && !trace.faults.has("options_cut");
  // A copy that comes once the connection is open has delayed nothing.
  const resent = ({ syn, syns }: Endpoint): number => (syn && syn.time <= dialogue.life.connected ? syns - 1 : 0);
  return {
    facts,
    baseRtt: facts.pairing && Number.isFinite(quickest) ? quickest : Number.NaN,
    bottleneckRate: rate,
    policedRate: survey.policer?.rate ?? Number.NaN,
    policedBurst: survey.policer?.burst ?? Number.NaN,
    widestWindow: survey.widestWindow,
    largestDelivered: survey.largestDelivered,
    resentSyns: Math.max(resent(own), resent(peer)),
    lacksScale: greeted && (own.syn?.windowScale === ABSENT || peer.syn?.windowScale === ABSENT),
    lacksSack: greeted && !trace.usesSack,
    turns: dialogue.count,
    sackSpoiled: dialogue.sackSpoiled,
  };
}
