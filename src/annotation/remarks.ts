/**
 * Remarks are the comments that tell of a whole sender or capture. They follow a frame's own comment, and none of their
 * keys is a field's, so a reader that knows only those is not misled.
 */
import type { SenderOutline } from "./summary.js";
import { endpoint } from "./units.js";

/** Every comment of ours starts with this, then the format's number. */
export const FAMILY: string = "tcplens/";
export const PREFIX: string = `${FAMILY}1`;

/** A reason with a smaller share is left to `tcplens summary`. */
const LEAST_SHARE = 0.01;

/** Who the sender is and its totals, as keys; then its finding and each warning, as text to the end of the comment. */
export function senderRemarks(sender: SenderOutline): string[] {
  let reasons = "";
  for (const { reason, share } of sender.reasons) {
    if (share >= LEAST_SHARE) reasons += `${reasons && ","}${reason}:${Math.round(100 * share)}%`;
  }
  // A string that is added together keeps all of its parts, and a remark may wait long.
  const totals = [
    `${PREFIX} sender=${endpoint(sender.src, sender.src_port)} receiver=${endpoint(sender.dst, sender.dst_port)}`,
    pair("server_name", sender.server_name),
    pair("sender.bytes", sender.bytes),
    pair("sender.duration", sender.duration),
    pair("sender.throughput", sender.throughput),
    pair("sender.flavor", sender.flavor),
    pair("sender.segments", sender.data_segments),
    pair("sender.lost", sender.lost),
    pair("sender.rtt", sender.rtt?.median),
    pair("sender.capture_point", sender.capture_point),
    pair("sender.reasons", reasons || undefined),
    pair("sender.first_frame", sender.first_frame),
    pair("sender.last_frame", sender.last_frame),
  ].join("");
  const warnings = sender.warnings.map((warning: string): string => `${PREFIX} warning: ${warning}`);
  return [totals, `${PREFIX} finding: ${sender.finding}`, ...warnings];
}

export function captureRemark(text: string): string {
  return `${PREFIX} capture: ${text}`;
}

function pair(key: string, value: string | number | undefined): string {
  return value === undefined ? "" : ` ${key}=${value}`;
}
