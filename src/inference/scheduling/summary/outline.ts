import { type Flow, LIMITS, type Limit } from "../../../annotation/annotation.js";
import type { SenderOutline } from "../../../annotation/summary.js";
import { explain } from "../../results/finding.js";
import { hundredths, microseconds } from "../../view/rounding.js";
import type { Sender } from "../sender.js";
import { gatherEvidence } from "./gather.js";
import { warnings } from "./warnings.js";

/** The account of a sender that has been settled to its end. */
export function outline(
  sender: Sender,
  flow: Flow,
  stream: number | undefined,
  name: string | undefined,
): SenderOutline {
  const { trace, tally, view, pairing, priors } = sender;
  const recovery = view.tcpcsm;
  const acknowledged = trace.peer.acknowledges;
  const duration = microseconds(tally.lastTime - tally.firstTime || 0);
  const bytes = trace.pieces.high;
  const throughput = duration > 0 ? Math.round(bytes / duration) : undefined;
  const shares = acknowledged && sender.viewKnown ? limitShares(tally.seconds) : undefined;
  const { flavor, lost } = sender.estimate;
  const facts: SenderOutline = {
    src: flow.src,
    src_port: flow.srcPort,
    dst: flow.dst,
    dst_port: flow.dstPort,
    stream,
    server_name: name,
    flavor,
    limited_by: shares && LIMITS.reduce((a: Limit, b: Limit): Limit => (shares[b] > shares[a] ? b : a)),
    limit_shares: shares,
    first_frame: trace.firstFrame,
    last_frame: Math.max(trace.own.frame, trace.peer.frame),
    duration,
    bytes,
    throughput,
    mss: trace.size.bytes,
    data_segments: tally.segments,
    retransmissions: tally.retransmissions,
    lost,
    timeouts: recovery.timeouts,
    fast_recoveries: recovery.fastRecoveries,
    tail_loss_probes: recovery.probes,
    ecn_reductions: recovery.ecnReductions,
    undos: recovery.undos,
    reordered: trace.log.reordered,
    initial_window: priors.firstFlightFull ? priors.firstFlight : undefined,
    max_cwnd: tally.maxCwnd > 0 ? hundredths(tally.maxCwnd) : undefined,
    rtt: tally.rtt.summary(),
    capture_point: sender.position.point,
    pairing: acknowledged && sender.viewKnown ? pairing.method : undefined,
    warnings: warnings(sender),
    finding: "",
    reasons: [],
  };
  return Object.assign(facts, explain(sender.reasons.ledger.entries, gatherEvidence(sender, facts)));
}

function limitShares({ network, receiver, sender }: Record<Limit, number>): Record<Limit, number> | undefined {
  const total = network + receiver + sender;
  if (total === 0) return undefined;
  const share = (seconds: number): number => Math.round((1000 * seconds) / total) / 1000;
  return { network: share(network), receiver: share(receiver), sender: share(sender) };
}
