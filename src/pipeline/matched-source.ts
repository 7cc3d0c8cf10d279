import type { Stats } from "node:fs";
import { type Entry, METADATA } from "../capture/entry.js";
import { type Input, reserveInput } from "../capture/input.js";
import { ABSENT, type Segment } from "../decode/segment.js";
import { InputError, UsageError } from "../errors.js";
import type { AnalysisOptions } from "./analysis.js";
import { Source } from "./source.js";

/** A tool that holds a time in a double, as jq may, moves it by less than this. */
const TOLERANCE_NANOSECONDS = 1000;

/**
 * The entries of a capture with the segments of tshark's JSON for it. The two are read in step and matched by frame
 * number, so the JSON may hold only some of the frames.
 */
export class MatchedSource extends Source {
  private readonly json: Source;
  /** The JSON's next frame, until the capture reaches it. */
  private ahead: Entry | undefined;
  /** The JSON's frame for the entry that `next` gave last. */
  private twin: Entry | undefined;
  private jsonEnded: boolean = false;
  private unmatched: number = 0;

  static async match(json: Input, capture: Input, options: AnalysisOptions): Promise<MatchedSource> {
    let closeCapture = reserveInput(capture);
    let guide: Source | undefined;
    try {
      if (json === capture) throw new UsageError("the JSON and its capture cannot be the same input");
      guide = await Source.open(json, options);
      if (guide.capture.format !== "json") {
        throw new UsageError(`--capture goes with tshark's JSON, but ${guide.capture.name} is a capture itself`);
      }
      // An input that fails to open closes itself.
      closeCapture = (): void => {};
      const original = await Source.open(capture, options);
      closeCapture = (): void => original.close();
      if (original.capture.format === "json") {
        throw new UsageError(`--capture must name pcap or pcapng, but ${original.capture.name} is JSON`);
      }
      return new MatchedSource(original, guide);
    } catch (error) {
      guide?.close();
      closeCapture();
      throw error;
    }
  }

  private constructor(original: Source, json: Source) {
    super(original.capture, original.warnings);
    this.json = json;
  }

  override get files(): Stats[] {
    return [...super.files, ...this.json.files];
  }

  override get failure(): InputError | undefined {
    return super.failure ?? this.json.failure;
  }

  override next(): Entry | undefined {
    while (this.needsJson) {
      const entry = this.json.next();
      if (!entry) return undefined;
      if (entry.kind !== METADATA) this.ahead = entry;
    }
    const entry = super.next();
    if (!entry || entry.kind === METADATA) return entry;
    this.twin = this.ahead?.number === entry.number ? this.ahead : undefined;
    if (this.twin) this.ahead = undefined;
    else this.unmatched++;
    return entry;
  }

  override segment(packet: Entry): Segment | undefined {
    const { twin } = this;
    const own = super.segment(packet);
    if (!twin) return undefined;
    const apart = (packet.seconds - twin.seconds) * 1e9 + (packet.nanoseconds - twin.nanoseconds);
    if (Math.abs(apart) > TOLERANCE_NANOSECONDS) throw this.mismatch(`frame ${packet.number} has another time`);
    const segment = this.json.segment(twin);
    if (!segment || !own) return segment;
    if (!isSameSegment(segment, own)) throw this.mismatch(`frame ${packet.number} holds another TCP segment`);
    if (segment.stream === ABSENT) segment.stream = own.stream;
    return segment;
  }

  override async refill(): Promise<boolean> {
    if (this.needsJson) {
      this.jsonEnded = !(await this.json.refill());
      return true;
    }
    // What the capture's own decoder could not read does not matter here.
    if (await this.capture.refill()) return true;
    if (this.ahead && !this.failure) throw this.mismatch(`the capture ends before frame ${this.ahead.number}`);
    this.warnings.push(...this.json.warnings);
    if (this.unmatched > 0) {
      this.warnings.push(
        `json_partial: the JSON lacks ${this.unmatched} of the capture's frames, which got no comment`,
      );
    }
    return false;
  }

  override packetWarnings(): string[] {
    return this.json.packetWarnings();
  }

  override close(): void {
    super.close();
    this.json.close();
  }

  private get needsJson(): boolean {
    return this.ahead === undefined && !this.jsonEnded;
  }

  private mismatch(why: string): InputError {
    return new InputError(
      `${this.json.capture.name} does not match ${this.capture.name}: ${why}. ` +
        "The JSON must be made from this capture, with frame.time_epoch and, if it is filtered, frame.number",
    );
  }
}

/** Sequence numbers are left out, since the JSON's may be relative. */
function isSameSegment(a: Segment, b: Segment): boolean {
  const sameEnds = a.src[0] === b.src[0] && a.dst[0] === b.dst[0] && a.srcPort === b.srcPort && a.dstPort === b.dstPort;
  return sameEnds && a.flags === b.flags && a.window === b.window;
}
