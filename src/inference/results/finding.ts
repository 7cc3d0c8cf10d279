import type { Reason } from "../../annotation/annotation.js";
import type { ReasonSummary } from "../../annotation/summary.js";
import { percent, seconds } from "../../annotation/units.js";
import { type Entry, GROUNDS } from "../methods/reasons/ledger.js";
import { microseconds } from "../view/rounding.js";
import { type Evidence, losses, WORDINGS } from "./grounds.js";

/** Another reason is named once it takes this share of the time. */
const NOTABLE_SHARE = 0.15;
const MOST_OTHERS = 2;
/** Faults are named whatever their share, once they cost so many seconds, or so many segments and such a share of them. */
const FAULTS: readonly Reason[] = ["timeout", "black_hole", "slow_reader", "nagle", "policer"];
const NOTABLE_SECONDS = 1;
const NOTABLE_LOSSES = 3;
const NOTABLE_LOSS_RATE = 0.02;

/** One reason's time. The ground that took most of it speaks for it. */
interface Account {
  readonly reason: Reason;
  readonly chief: Entry;
  seconds: number;
  firstFrame: number;
}

/** Answers "why was this transfer slow?": each reason with its evidence, and a few sentences on those that matter. */
export function explain(entries: readonly Entry[], evidence: Evidence): { finding: string; reasons: ReasonSummary[] } {
  const accounts = accountsOf(entries);
  const active = accounts.filter(({ reason }: Account): boolean => reason !== "idle");
  const total = active.reduce((sum: number, account: Account): number => sum + account.seconds, 0);
  const reasons = accounts.map(
    ({ reason, chief, seconds: spent, firstFrame }: Account): ReasonSummary => ({
      reason,
      seconds: microseconds(spent),
      share: reason === "idle" ? 0 : Math.round((1000 * spent) / total) / 1000,
      first_frame: firstFrame,
      text: WORDINGS[chief.ground].text(chief, evidence),
    }),
  );
  return { finding: finding(active, total, evidence), reasons };
}

/** The largest first. */
function accountsOf(entries: readonly Entry[]): Account[] {
  const accounts: Account[] = [];
  const largestFirst = (a: { seconds: number }, b: { seconds: number }): number => b.seconds - a.seconds;
  for (const entry of entries.filter((each: Entry): boolean => each.seconds > 0).sort(largestFirst)) {
    const reason = GROUNDS[entry.ground];
    const account = accounts.find((each: Account): boolean => each.reason === reason);
    if (account) {
      account.seconds += entry.seconds;
      account.firstFrame = Math.min(account.firstFrame, entry.firstFrame);
    } else {
      accounts.push({ reason, chief: entry, seconds: entry.seconds, firstFrame: entry.firstFrame });
    }
  }
  return accounts.filter((account: Account): boolean => microseconds(account.seconds) > 0).sort(largestFirst);
}

function finding([lead, ...rest]: Account[], total: number, evidence: Evidence): string {
  if (!lead) return "The capture does not show enough of this transfer to say what limited it.";
  const wording = WORDINGS[lead.chief.ground];
  const others = rest.filter(
    (account: Account, rank: number): boolean =>
      (rank < MOST_OTHERS && account.seconds >= NOTABLE_SHARE * total) ||
      (FAULTS.includes(account.reason) && account.seconds >= NOTABLE_SECONDS),
  );
  const besides = others.map(
    (account: Account, at: number): string =>
      `${percent(account.seconds / total)} ${at === 0 ? "went " : ""}on ${WORDINGS[account.chief.ground].name}`,
  );
  const { facts } = evidence;
  const lossy = facts.lost >= NOTABLE_LOSSES && facts.least.loss_rate >= NOTABLE_LOSS_RATE;
  const sentences = [
    `Of ${seconds(total)} at work, ${percent(lead.seconds / total)} went on ${wording.name}.`,
    wording.text(lead.chief, evidence),
    wording.remedy(lead.chief, evidence),
    besides.length > 0 && `Another ${besides.join(", and ")}.`,
    lossy && lead.reason !== "loss" && lead.reason !== "policer" && `${losses(facts)}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
