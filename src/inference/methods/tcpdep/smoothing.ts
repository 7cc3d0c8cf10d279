import type { Choice } from "./survivor.js";

/** A correction of fewer segments is no more than a rounding of the last increase. */
const LEAST_CORRECTION = 3;

/**
 * A loss shows the window at that moment, and a path that had it wrong jumps there. The error did not arise then, but
 * over the whole stretch since the window last showed, so the jump is spread back over that.
 */
export function smooth(choices: readonly Choice[]): void {
  let start = 0;
  for (let end = 1; end < choices.length; end++) {
    if (!choices[end].open && choices[end - 1].open) spread(choices, start, end);
    if (!choices[end].open || choices[end].timed) start = end + 1;
  }
}

/** `end` is the retransmission that ends the stretch. */
function spread(choices: readonly Choice[], start: number, end: number): void {
  // The jump is made within the last round trip.
  const from = Math.max(start, end - Math.ceil(choices[end - 1].cwnd));
  let total = 0;
  for (let i = from; i <= end; i++) total += choices[i].jump;
  if (Math.abs(total) < LEAST_CORRECTION) return;
  let made = 0;
  for (let i = start; i < end; i++) {
    const choice = choices[i];
    if (i >= from) made += choice.jump;
    // In slow start the error grows with the window.
    const share = choice.opening ? Math.min(1, choice.cwnd / choices[from].cwnd) ** 2 : (i - start) / (end - start);
    choice.shift = Math.round(total * share) - made;
    choice.doubt = (choice.opening ? total * share : total) - made;
  }
}
