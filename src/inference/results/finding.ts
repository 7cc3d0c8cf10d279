import type { Reason } from "../../annotation/annotation.js";
import type { ReasonSummary } from "../../annotation/summary.js";
import { percent, seconds } from "../../annotation/units.js";
import { type Entry, GROUNDS } from "../methods/reasons/ledger.js";
import { microseconds } from "../view/rounding.js";
import { type Evidence, lossRate } from "./evidence.js";
import { WORDINGS } from "./grounds.js";
import { losses } from "./phrases.js";

/** Another reason is named once it takes this share of the time, and so is idle time. */
const NOTABLE_SHARE = 0.15;
const MOST_OTHERS = 2;
/** Faults are named whatever their share, once they cost so many seconds, or so many segments and such a share of them. */
const FAULTS: readonly Reason[] = ["timeout", "black_hole", "slow_reader", "nagle", "policer"];
const NOTABLE_SECONDS = 1;
const NOTABLE_LOSSES = 3;
const NOTABLE_LOSS_RATE = 0.02;
/** A second ground of a reason has its say if it took this share of the reason's time. */
const SECOND_GROUND = 0.3;

/** What was so "for 40% of the time". */
const CLAUSES: Record<Reason, string> = {
  handshake: "the connection was being opened",
  slow_start: "the window was still opening",
  path_full: "the path was full",
  policer: "a policer set the rate",
  loss: "losses or marks kept the window small",
  timeout: "the sender waited on its retransmission timer",
  black_hole: "large segments vanished on the path",
  receive_window: "the receiver's window was too small for the path",
  slow_reader: "the receiver read too slowly",
  send_buffer: "the sender kept its flight at one size",
  rate_cap: "the sending host capped the rate",
  nagle: "small writes waited for delayed ACKs",
  response_time: "the server was preparing its answer",
  application: "the sender had no more to send",
  idle: "the connection was idle",
  unknown: "the capture cannot tell what held the sender back",
};

/** One reason's time, and the grounds that it was spent on, the largest first. */
interface Account {
  readonly reason: Reason;
  readonly entries: Entry[];
  seconds: number;
  firstFrame: number;
}

/** Answers "why was this transfer slow?": each reason with its evidence, and a few sentences on those that matter. */
export function explain(entries: readonly Entry[], evidence: Evidence): { finding: string; reasons: ReasonSummary[] } {
  const accounts = accountsOf(entries);
  const busy = accounts.reduce(
    (sum: number, each: Account): number => sum + (each.reason === "idle" ? 0 : each.seconds),
    0,
  );
  const reasons = accounts.map(
    (account: Account): ReasonSummary => ({
      reason: account.reason,
      seconds: microseconds(account.seconds),
      share: account.reason === "idle" ? 0 : shareOf(account, busy),
      first_frame: account.firstFrame,
      text: textOf(account, evidence),
    }),
  );
  return { finding: finding(accounts, busy, evidence), reasons };
}

function shareOf(account: Account, busy: number): number {
  return Math.round((1000 * account.seconds) / busy) / 1000;
}

function largestFirst(a: { seconds: number }, b: { seconds: number }): number {
  return b.seconds - a.seconds;
}

function accountsOf(entries: readonly Entry[]): Account[] {
  const accounts: Account[] = [];
  for (const entry of entries.filter((each: Entry): boolean => microseconds(each.seconds) > 0).sort(largestFirst)) {
    const reason = GROUNDS[entry.ground];
    let account = accounts.find((each: Account): boolean => each.reason === reason);
    if (!account) {
      account = { reason, entries: [], seconds: 0, firstFrame: entry.firstFrame };
      accounts.push(account);
    }
    account.entries.push(entry);
    account.seconds += entry.seconds;
    account.firstFrame = Math.min(account.firstFrame, entry.firstFrame);
  }
  return accounts.sort(largestFirst);
}

/** The grounds of a full path say much the same, so one speaks for them all. */
function textOf({ reason, entries: [first, second], seconds: spent }: Account, evidence: Evidence): string {
  const text = WORDINGS[first.ground].text(first, evidence);
  const both = second && reason !== "path_full" && second.seconds >= SECOND_GROUND * spent;
  return both ? `${text} ${WORDINGS[second.ground].text(second, evidence)}` : text;
}

function finding(accounts: Account[], busy: number, evidence: Evidence): string {
  const [lead, ...rest] = accounts.filter(({ reason }: Account): boolean => reason !== "idle");
  if (!lead) return "The capture does not show enough of this transfer to say what limited it.";
  const rests = accounts.some(
    (each: Account): boolean => each.reason === "idle" && each.seconds >= NOTABLE_SHARE * busy,
  );
  const others = rest
    .filter(
      (each: Account, rank: number): boolean =>
        (rank < MOST_OTHERS && each.seconds >= NOTABLE_SHARE * busy) ||
        (FAULTS.includes(each.reason) && each.seconds >= NOTABLE_SECONDS),
    )
    .map((each: Account): string => `${percent(shareOf(each, busy))}, ${CLAUSES[each.reason]}`);
  const { remedy } = WORDINGS[lead.entries[0].ground];
  const { facts } = evidence;
  const lossy = facts.lost >= NOTABLE_LOSSES && lossRate(facts) >= NOTABLE_LOSS_RATE;
  const clause = CLAUSES[lead.reason];
  const sentences = [
    `${clause[0].toUpperCase()}${clause.slice(1)} for ${percent(shareOf(lead, busy))} of ${seconds(busy)}${rests ? ", idle time aside" : ""}.`,
    textOf(lead, evidence),
    typeof remedy === "string" ? remedy : remedy(evidence, lead.entries[0]),
    others.length > 0 && `For another ${others.join("; for ")}.`,
    lossy && lead.reason !== "loss" && lead.reason !== "policer" && `In all, ${losses(facts)}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
