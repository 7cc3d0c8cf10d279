import type { Stats } from "node:fs";
import { Capture } from "../capture/capture.js";
import { type Entry, METADATA } from "../capture/entry.js";
import type { Input } from "../capture/input.js";
import { nameRecords } from "../capture/name-records.js";
import { Layer } from "../decode/cursor.js";
import { Decoder } from "../decode/decoder.js";
import type { Segment } from "../decode/segment.js";
import type { InputError } from "../errors.js";
import { ServerNames } from "../flow/names/server-names.js";
import { StreamNumbers } from "../flow/streams.js";
import type { AnalysisOptions } from "./analysis.js";

/** The entries of a capture, and the TCP segments in them. */
export class Source {
  /** Problems of the input as a whole, each as `name: explanation`. Complete once `refill` has returned false. */
  readonly warnings: string[];
  readonly capture: Capture;
  private readonly decoder: Decoder = new Decoder();
  private readonly streams: StreamNumbers = new StreamNumbers();
  /** It learns the names of addresses here, and reads the payload of the latest segment. */
  readonly names: ServerNames = new ServerNames(this.decoder.cursor);

  static async open(input: Input, { stop, signal, onProgress }: AnalysisOptions = {}): Promise<Source> {
    const warnings: string[] = [];
    const onWait = (bytesRead: number): void => {
      onProgress?.({ bytesRead, frames: 0 });
      signal?.throwIfAborted();
    };
    const warn = (warning: string): number => warnings.push(warning);
    return new Source(await Capture.open(input, warn, { stop, onWait }), warnings);
  }

  protected constructor(capture: Capture, warnings: string[]) {
    this.capture = capture;
    this.warnings = warnings;
  }

  /** The regular files being read, which no output may replace. */
  get files(): Stats[] {
    return this.capture.origin ? [this.capture.origin] : [];
  }

  /** See `Capture.piped`. */
  get piped(): boolean {
    return this.capture.piped;
  }

  /** See `Capture.failure`. */
  get failure(): InputError | undefined {
    return this.capture.failure;
  }

  /** See `Capture.next`. */
  next(): Entry | undefined {
    const entry = this.capture.next();
    if (entry?.kind === METADATA) for (const record of nameRecords(entry)) this.names.directory.add(...record);
    return entry;
  }

  /** The segment in the packet that `next` gave last. Call it once for each, since streams are counted here. */
  segment(packet: Entry): Segment | undefined {
    const { decoder } = this;
    const { cursor } = decoder;
    const segment = decoder.decode(packet);
    if (cursor.hasTcp) cursor.segment.stream = packet.stream ?? this.streams.of(cursor.segment, decoder.outcome);
    else if (decoder.outcome === Layer.Dns) this.names.directory.addDns(cursor);
    return segment;
  }

  /** See `Capture.refill`. */
  async refill(): Promise<boolean> {
    if (await this.capture.refill()) return true;
    this.warnings.push(...this.packetWarnings());
    return false;
  }

  /** Those of the warnings that tell of packets that were not analysed. */
  packetWarnings(): string[] {
    return this.decoder.warnings();
  }

  close(): void {
    this.capture.close();
  }
}
