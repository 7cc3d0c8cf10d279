import { InputError } from "../../errors.js";
import type { Warn } from "../reader.js";
import type { FieldName, FrameFields } from "./fields.js";

/** With `-e`, these give the same inference as the capture. */
export const EXPORTED_FIELDS: readonly FieldName[] = [
  "frame.number",
  "frame.time_epoch",
  "frame.len",
  "frame.cap_len",
  "frame.protocols",
  "frame.interface_id",
  "frame.comment",
  "eth.src",
  "eth.dst",
  "ip.src",
  "ip.dst",
  "ip.len",
  "ip.hdr_len",
  "ip.id",
  "ip.ttl",
  "ip.proto",
  "ipv6.src",
  "ipv6.dst",
  "ipv6.plen",
  "ipv6.nxt",
  "ipv6.hlim",
  "tcp.stream",
  "tcp.srcport",
  "tcp.dstport",
  "tcp.seq_raw",
  "tcp.ack_raw",
  "tcp.flags",
  "tcp.window_size_value",
  "tcp.len",
  "tcp.hdr_len",
  "tcp.options",
];

/** The smallest JSON that has everything. */
export const WHOLE_PACKETS: string = 'tshark -r CAPTURE -T json -x -J "frame pkt_comment"';

const ADVICE =
  `This works: ${WHOLE_PACKETS}\n` +
  `Or, with fields: tshark -r CAPTURE -T json ${EXPORTED_FIELDS.map((name: FieldName): string => `-e ${name}`).join(" ")}`;

/** So many TCP frames that lack a field, with none that has all, end the reading. */
const PATIENCE = 100;

/**
 * Tells fields that were not exported from fields that some frames do not have. One frame proves nothing: it may be
 * cut short, quoted in ICMP or not TCP at all.
 */
export class Completeness {
  private complete: number = 0;
  private incomplete: number = 0;
  /** The least that any frame lacked. */
  private missing: readonly FieldName[] = [];
  private optionsExported: boolean = false;
  private sawOtherProtocol: boolean = false;

  get hasCompleteFrames(): boolean {
    return this.complete > 0;
  }

  /** `missing` is `undefined` for a frame that is known not to be TCP. */
  add(fields: FrameFields, missing: readonly FieldName[] | undefined): void {
    if (missing === undefined) this.sawOtherProtocol = true;
    else if (missing.length === 0) this.addComplete(fields);
    else this.addIncomplete(fields, missing);
  }

  end(warn: Warn): void {
    const mayHaveTcp = this.incomplete > 0 || (this.missing.length > 0 && !this.sawOtherProtocol);
    if (this.complete === 0 && mayHaveTcp) throw this.error();
    if (this.incomplete > 0) {
      const names = this.missing.join(", ");
      warn(`fields_missing: TCP frames without ${names} were not analysed (${this.incomplete} in all)`);
    }
    if (this.complete > 0 && !this.optionsExported) {
      warn("options_missing: the JSON has no TCP options, so the results may be far off; add -e tcp.options");
    }
  }

  private addComplete(fields: FrameFields): void {
    this.complete++;
    const telling: FieldName[] = ["frame_raw", "tcp.hdr_len", "tcp.options", "tcp.options.timestamp.tsval"];
    this.optionsExported ||= telling.some((name: FieldName): boolean => fields.has(name));
  }

  private addIncomplete(fields: FrameFields, missing: readonly FieldName[]): void {
    if (this.missing.length === 0 || missing.length < this.missing.length) this.missing = missing;
    if (!fields.has("tcp.srcport") && !fields.text("frame.protocols")?.includes(":tcp")) return;
    if (++this.incomplete === PATIENCE && this.complete === 0) throw this.error();
  }

  private error(): InputError {
    return new InputError(`the JSON lacks ${this.missing.join(", ")}.\n${ADVICE}`);
  }
}
