import type { JaiswalSummary } from "../../../annotation/papers.js";
import type { SenderOutline, SenderSummary } from "../../../annotation/summary.js";
import type { Hypothesis } from "../../evidence/hypothesis.js";
import { BBR } from "../../machine/controls/bbr.js";
import type { ControlKind } from "../../machine/controls/control.js";
import { BARE_CUBIC, CUBIC } from "../../machine/controls/cubic.js";
import { RENO } from "../../machine/controls/reno.js";
import { lossRate } from "../../results/evidence.js";
import type { PaperTally } from "../../results/paper-tally.js";
import { hundredths, microseconds } from "../../view/rounding.js";
import type { Sender } from "../sender.js";

type Counts = Pick<Hypothesis, "violations" | "corrections">;
type Papers = Omit<SenderSummary, keyof SenderOutline>;

/** The results that bear each paper's name. */
export function papers(sender: Sender, tally: PaperTally, outline: SenderOutline): Papers {
  const { trace, view } = sender;
  const { flavor, lost, throughput, limit_shares: shares } = outline;
  return {
    jaiswal: jaiswal(sender, tally),
    least: {
      variant: view.least.variant,
      needless: tally.needless,
      lost,
      loss_rate: lossRate(outline),
    },
    tcpdep: {
      triggered: tally.triggered,
      untriggered: tally.untriggered,
      mean_trigger_delay: tally.triggered > 0 ? microseconds(tally.triggerDelays / tally.triggered) : undefined,
      restarts: sender.search?.restarts ?? 0,
    },
    tcp_friendly: tally.friendly.summary({
      mss: trace.size.bytes,
      timeouts: view.tcpcsm.timeouts,
      throughput,
      usesSack: trace.usesSack,
      flavor,
      countsSegments: sender.verdict?.best.machine.stack.counts !== "acks",
      shares,
    }),
  };
}

function jaiswal(sender: Sender, tally: PaperTally): JaiswalSummary {
  const method = tally.jaiswal;
  const { greedy } = method;
  const ratio = method.rtt.ackTimeRatio;
  const summary: JaiswalSummary = {
    flavor: method.flavor,
    violations: {},
    corrections: {},
    greedy,
    ack_time_ratio: ratio === undefined ? undefined : hundredths(ratio),
    max_window: tally.maxWindow > 0 ? hundredths(tally.maxWindow) : undefined,
    slow_start_exit_window: tally.slowStartExit && hundredths(tally.slowStartExit),
    running_rtt: method.rtt.samples.summary(),
    uncertainty: [],
    uncertain_from: method.uncertainFrom,
  };
  for (const [name, counts] of Object.entries(models(sender, tally))) {
    if (!counts) continue;
    summary.violations[name] = counts.violations;
    summary.corrections[name] = Math.round(counts.corrections);
  }
  if (method.underestimates) summary.uncertainty.push("underestimate");
  if (method.leader.shortFlights > 0) summary.uncertainty.push("overestimate");
  if (method.reachedUnscaledWindow) summary.uncertainty.push("window_scale");
  return summary;
}

/** The paper's replicas, and beside them the likeliest hypothesis of each later kind of sender. */
function models({ verdict, contest, priors }: Sender, tally: PaperTally): Record<string, Counts | undefined> {
  const { tahoe, reno, newReno } = tally.jaiswal;
  const ranked = verdict && contest ? [verdict.best, ...verdict.rivals, ...contest.hypotheses] : [];
  const standsFor = (run: ControlKind, kind: ControlKind): boolean =>
    priors.brief ? run.paces === kind.paces : run === kind;
  const running = (...kinds: ControlKind[]): Hypothesis[] =>
    ranked.filter(({ candidate }: Hypothesis): boolean =>
      kinds.some((kind: ControlKind): boolean => standsFor(candidate.kind, kind)),
    );
  const renos = running(RENO);
  const countsAcks = ({ candidate }: Hypothesis): boolean => candidate.stack.counts === "acks";
  return {
    tahoe,
    reno,
    newreno: newReno,
    // §III.B: SACK decides what is sent and not when, so NewReno stands in where no such stack was tried.
    sack: renos.find(countsAcks) ?? newReno,
    counting_reno: renos.find((each: Hypothesis): boolean => !countsAcks(each)) ?? renos[0],
    cubic: running(CUBIC, BARE_CUBIC)[0],
    bbr: running(BBR)[0],
  };
}
