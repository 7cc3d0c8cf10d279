import { type Flow, LIMITS, type Limit } from "../annotation/annotation.js";
import type { JaiswalSummary, SenderSummary } from "../annotation/summary.js";
import { ABSENT } from "../decode/segment.js";
import { FAULTS, type Fault } from "../flow/faults.js";
import { finding } from "./finding.js";
import { TcpdepPairing } from "./pairing/tcpdep/viterbi.js";
import { hundredths, microseconds } from "./rounding.js";
import type { Sender } from "./scheduling/sender.js";

/** Jaiswal §VII.C judges greed only beyond this many flights. */
const FEWEST_FLIGHTS = 4;

/** The account of a sender that has been settled to its end. */
export function summarize(sender: Sender, flow: Flow): SenderSummary {
  const { trace, tally, view, pairing, stack } = sender;
  const { recovery } = view;
  const acknowledged = trace.peer.acknowledges;
  const duration = microseconds(tally.lastTime - tally.firstTime || 0);
  const bytes = trace.pieces.high;
  const throughput = duration > 0 ? Math.round(bytes / duration) : undefined;
  const shares = acknowledged && sender.viewKnown ? limitShares(tally.seconds) : undefined;
  const { flavor, lost } = sender.estimate;
  const facts: Omit<SenderSummary, "finding"> = {
    src: flow.src,
    src_port: flow.srcPort,
    dst: flow.dst,
    dst_port: flow.dstPort,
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
    initial_window: stack.initialWindowSeen ? stack.initialWindow : undefined,
    max_cwnd: tally.maxCwnd > 0 ? hundredths(tally.maxCwnd) : undefined,
    rtt: tally.rtt.summary(),
    capture_point: sender.position.point,
    pairing: acknowledged && sender.viewKnown ? pairing.method : undefined,
    warnings: warnings(sender),
    jaiswal: jaiswal(sender),
    least: {
      variant: view.least.variant,
      needless: tally.needless,
      lost,
      loss_rate: Number((lost / Math.max(1, tally.segments)).toPrecision(4)),
    },
    tcpdep: {
      triggered: tally.triggered,
      untriggered: tally.untriggered,
      mean_trigger_delay: tally.triggered > 0 ? microseconds(tally.triggerDelays / tally.triggered) : undefined,
      restarts: pairing instanceof TcpdepPairing ? pairing.restarts : 0,
    },
    tcp_friendly: tally.friendly.summary({
      mss: trace.size.bytes,
      segments: tally.segments,
      timeouts: recovery.timeouts,
      throughput,
      usesSack: trace.usesSack,
      flavor,
      countsSegments: sender.verdict?.replica.model.modern ?? true,
      shares,
    }),
  };
  return Object.assign(facts, { finding: finding(facts, duration > 0 ? tally.timerSeconds / duration : 0) });
}

function limitShares({ network, receiver, sender }: Record<Limit, number>): Record<Limit, number> | undefined {
  const total = network + receiver + sender;
  if (total === 0) return undefined;
  const share = (seconds: number): number => Math.round((1000 * seconds) / total) / 1000;
  return { network: share(network), receiver: share(receiver), sender: share(sender) };
}

function scaleUnknown({ trace }: Sender): boolean {
  return trace.peer.acknowledges && trace.peer.scaleWindow(1, false, trace.own) === ABSENT;
}

function warnings(sender: Sender): string[] {
  const { trace } = sender;
  const own: Partial<Record<Fault, boolean>> = {
    no_handshake: !trace.own.syn || (!trace.peer.syn && trace.peer.acknowledges),
    window_scale_unknown: scaleUnknown(sender),
    one_direction: !trace.peer.acknowledges,
    position_unknown: trace.peer.acknowledges && !sender.viewKnown,
    offload: trace.offloaded,
  };
  return (Object.keys(FAULTS) as Fault[])
    .filter((fault: Fault): boolean => own[fault] ?? trace.faults.has(fault))
    .map((fault: Fault): string => `${fault}: ${FAULTS[fault]}`);
}

function jaiswal(sender: Sender): JaiswalSummary {
  const { tally } = sender;
  const replicas = sender.flavors?.replicas ?? [];
  const greedy = tally.flights > FEWEST_FLIGHTS ? tally.shortFlights === 0 : undefined;
  const ratio = tally.runningRtt.ackTimeRatio;
  const summary: JaiswalSummary = {
    violations: {},
    corrections: {},
    greedy,
    ack_time_ratio: ratio === undefined ? undefined : hundredths(ratio),
    max_window: tally.maxWindow > 0 ? hundredths(tally.maxWindow) : undefined,
    slow_start_exit_window: tally.slowStartExit && hundredths(tally.slowStartExit),
    running_rtt: tally.runningRtt.samples.summary(),
    uncertainty: [],
  };
  for (const { model, violations, corrections } of replicas) {
    summary.violations[model.name] = violations;
    summary.corrections[model.name] = Math.round(corrections);
  }
  // §V: a sender that breaks every replica had a larger window than they thought; one that is not greedy may have had
  // a smaller one; and without the window scale the usable window is not known.
  if (replicas.length > 0 && replicas.every(({ model, violations }) => violations > 0 || !model.fillsWindow)) {
    summary.uncertainty.push("underestimate");
  }
  if (greedy === false) summary.uncertainty.push("overestimate");
  if (scaleUnknown(sender)) summary.uncertainty.push("window_scale");
  return summary;
}
