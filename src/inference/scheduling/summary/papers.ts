import type { JaiswalSummary, SenderSummary } from "../../../annotation/summary.js";
import { hundredths, microseconds } from "../../view/rounding.js";
import type { Sender } from "../sender.js";
import { scaleUnknown } from "./warnings.js";

/** Jaiswal §VII.C judges greed only beyond this many flights. */
const FEWEST_FLIGHTS = 4;

type Papers = Pick<SenderSummary, "jaiswal" | "least" | "tcpdep" | "tcp_friendly">;

/** The results that bear each paper's name. */
export function papers(sender: Sender, throughput: number | undefined, shares: SenderSummary["limit_shares"]): Papers {
  const { trace, tally, view } = sender;
  const { flavor, lost } = sender.estimate;
  return {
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
      restarts: sender.search?.restarts ?? 0,
    },
    tcp_friendly: tally.friendly.summary({
      mss: trace.size.bytes,
      segments: tally.segments,
      timeouts: view.tcpcsm.timeouts,
      throughput,
      usesSack: trace.usesSack,
      flavor,
      countsSegments: sender.verdict?.best.machine.stack.counts !== "acks",
      shares,
    }),
  };
}

function jaiswal(sender: Sender): JaiswalSummary {
  const { tally } = sender;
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
  if (greedy === false) summary.uncertainty.push("overestimate");
  if (scaleUnknown(sender)) summary.uncertainty.push("window_scale");
  return summary;
}
