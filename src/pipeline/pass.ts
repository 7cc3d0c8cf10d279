import type { Flow } from "../annotation/annotation.js";
import { captureRemark, senderRemarks } from "../annotation/remarks.js";
import type { SenderOutline, SenderSummary } from "../annotation/summary.js";
import { type Entry, METADATA, PACKET } from "../capture/entry.js";
import { NONE } from "../flow/records.js";
import { Analyzer, type AnalyzerOptions, MAX_OPEN_CONNECTIONS } from "../inference/scheduling/analyzer.js";
import { ownCommentBytes } from "../output/block-draft.js";
import { datalessText } from "../output/dataless-text.js";
import { REAL_ZERO } from "../shapes.js";
import type { Analysis, AnalysisOptions } from "./analysis.js";
import { Biggest } from "./biggest.js";
import { DelayLine } from "./delay-line.js";
import { FlowChoice } from "./flow-choice.js";
import { isRecent, LiveClock } from "./live-clock.js";
import type { Sink } from "./sink.js";
import type { Source } from "./source.js";

/** A block's header and options count as nothing up to this size, and ours never, so annotating alters no schedule. */
const FREE_BLOCK_BYTES = 1024;
/** At the end of the input, the output is written after every so many frames, while the rest is analysed. */
const LAST_FRAMES_AT_ONCE = 8192;

/** One pass over a capture: each segment goes to the analyzer, and each frame through the delay line to the sink. */
export class Pass {
  private readonly source: Source;
  private readonly options: AnalysisOptions;
  private readonly sink: Sink | undefined;
  private readonly choice: FlowChoice | undefined;
  private readonly analyzer: Analyzer;
  private readonly delay: DelayLine;
  private readonly biggest: Biggest<SenderSummary>;
  private frames: number = 0;
  private tcpFrames: number = 0;
  private lastTcpFrame: number = 0;
  private unchosenFrames: number = 0;
  private untimedFrames: number = 0;
  private started: boolean = false;
  /** The time of the first frame, in two parts since one double would lose the nanoseconds. */
  private startSeconds: number = 0;
  private startNanoseconds: number = 0;
  /** Seconds since then. */
  private time: number = REAL_ZERO;

  /** Without a sink, only summaries are made. The caller closes the source. */
  constructor(source: Source, options: AnalysisOptions & Pick<AnalyzerOptions, "skips">, sink?: Sink) {
    const { ports = [], hosts = [], streams = [], top = Number.POSITIVE_INFINITY } = options;
    this.source = source;
    this.options = options;
    this.sink = sink;
    this.choice = ports.length + hosts.length + streams.length > 0 ? new FlowChoice(ports, hosts, streams) : undefined;
    this.biggest = new Biggest(top);
    this.analyzer = new Analyzer({
      annotate: sink !== undefined,
      anonymous: sink?.anonymous,
      plots: sink?.plots,
      names: source.names,
      skips: options.skips,
      onOutline: options.onOutline || sink?.remark ? this.outline.bind(this) : undefined,
      onSender: options.onSender || top > 0 ? this.report.bind(this) : undefined,
      wants: options.onSender ? undefined : this.biggest.mayKeep.bind(this.biggest),
    });
    this.delay = new DelayLine(this.analyzer, sink);
  }

  /** See `Analyzer.largestSkipped`. */
  get largestSkipped(): number {
    return this.analyzer.largestSkipped;
  }

  /** Runs to the end. `afterStep` can hold the reading back, as `Sink.flush` does. */
  async run(afterStep?: () => Promise<void>): Promise<Analysis> {
    for await (const _ of this.steps()) await afterStep?.();
    return this.result();
  }

  /** Yields whenever the sink may have received more frames. */
  async *steps(): AsyncGenerator<void> {
    for await (const _ of this.read()) {
      await this.sink?.flush?.();
      yield;
      this.options.signal?.throwIfAborted();
    }
  }

  /** Complete once the steps have ended. */
  result(): Analysis {
    const { frames, tcpFrames } = this;
    const warnings = [...this.source.warnings];
    if (tcpFrames === 0 && this.choice) warnings.push(...this.choice.explainNoMatch(this.unchosenFrames));
    if (this.untimedFrames > 0) {
      warnings.push(
        `no_time: ${this.untimedFrames} of the TCP frames have no timestamp, so times, rates and causes may be wrong`,
      );
    }
    if (this.analyzer.evicted > 0) {
      warnings.push(
        `too_many_connections: over ${MAX_OPEN_CONNECTIONS} were open at once, so the ${this.analyzer.evicted} ` +
          "idlest were closed early; choose fewer with --port or --host",
      );
    }
    const { senders: senderCount, dataless } = this.analyzer;
    return { frames, tcpFrames, senderCount, senders: this.biggest.list(), dataless: dataless.list(), warnings };
  }

  private get captureTime(): number | undefined {
    return this.started ? this.startSeconds + this.startNanoseconds / 1e9 + this.time : undefined;
  }

  private async *read(): AsyncGenerator<void> {
    const { source, delay } = this;
    const watched = this.sink ? this.sink.watched : (this.options.onSender ?? this.options.onOutline) !== undefined;
    const clock = source.capture.streamed && watched ? new LiveClock() : undefined;
    this.reportProgress();
    for (let more = true; more; ) {
      this.takeEntries();
      this.reportProgress();
      yield;
      const refill = source.refill();
      // It is awaited below, and may fail before then.
      refill.catch((): void => {});
      // tshark turns a file into JSON about as slowly as live traffic comes, and that should not cost any hindsight.
      clock?.arrived(this.frames, source.capture.format === "json" && !isRecent(this.captureTime));
      for (let due = await clock?.dueBefore(refill); due !== undefined; due = await clock?.dueBefore(refill)) {
        if (this.sink) delay.release(due - delay.released);
        else this.analyzer.finishClosed(due);
        yield;
      }
      more = await refill;
    }
    this.analyzer.end();
    yield* this.releaseUpTo(this.lastTcpFrame - 1);
    this.analyzer.finish();
    this.remarkOnCapture();
    yield* this.releaseUpTo(this.frames);
    yield;
  }

  private *releaseUpTo(frame: number): Generator<void> {
    while (this.delay.released < frame) {
      this.delay.release(Math.min(LAST_FRAMES_AT_ONCE, frame - this.delay.released));
      yield;
    }
  }

  private takeEntries(): void {
    const { source, sink, delay } = this;
    for (let entry = source.next(); entry !== undefined; entry = source.next()) {
      sink?.hold?.(entry);
      const blockBytes = entry.blockEnd - entry.blockStart + entry.commentedBytes;
      if (entry.kind === METADATA) {
        delay.charge(blockBytes);
        continue;
      }
      this.frames++;
      const frame = sink?.renumbers ? this.frames : entry.number;
      if (entry.kind === PACKET) this.takePacket(entry, frame, blockBytes);
      else delay.add(NONE, frame, this.time, blockBytes);
    }
  }

  private takePacket(packet: Entry, frame: number, blockBytes: number): void {
    if (packet.hasTime) this.setTime(packet);
    const segment = this.source.segment(packet);
    let row = NONE;
    if (segment !== undefined && (this.choice === undefined || this.choice.includes(segment))) {
      this.tcpFrames++;
      this.lastTcpFrame = this.frames;
      if (!packet.hasTime) this.untimedFrames++;
      row = this.analyzer.add(segment, frame, this.time);
    } else if (segment !== undefined) {
      this.unchosenFrames++;
    }
    const charged = blockBytes - FREE_BLOCK_BYTES;
    const size = charged > packet.capturedLength ? charged - ownCommentBytes(packet) : 0;
    this.delay.add(row, frame, this.time, Math.max(packet.capturedLength, size));
  }

  private setTime({ seconds, nanoseconds }: Entry): void {
    if (!this.started) {
      this.started = true;
      this.startSeconds = seconds;
      this.startNanoseconds = nanoseconds;
    }
    this.time = ((seconds - this.startSeconds) * 1e9 + (nanoseconds - this.startNanoseconds)) / 1e9;
  }

  private report(summary: SenderSummary, flow: Flow): void {
    this.biggest.add(summary);
    this.options.onSender?.(summary, flow);
  }

  private outline(sender: SenderOutline): void {
    this.options.onOutline?.(sender);
    if (this.sink?.remark) this.remark(senderRemarks(sender), sender.first_frame, sender.last_frame);
  }

  /** Only what the packets show, and nothing of the file that held them, so that annotating again changes nothing. */
  private remarkOnCapture(): void {
    if (!this.sink?.remark || this.tcpFrames === 0) return;
    const texts = [...datalessText(this.analyzer.dataless.list()), ...this.source.packetWarnings()];
    if (texts.length > 0) this.remark(texts.map(captureRemark), this.lastTcpFrame, this.lastTcpFrame);
  }

  /** Has comments put on the first of two frames that is still held, or else on any. */
  private remark(comments: string[], first: number, last: number): void {
    const { released } = this.delay;
    const frame = first > released ? first : last > released ? last : 0;
    this.sink?.remark?.({ frame, comments });
  }

  private reportProgress(): void {
    const { bytesRead, totalBytes } = this.source.capture;
    const { frames, captureTime } = this;
    this.options.onProgress?.({ bytesRead, totalBytes, frames, captureTime });
  }
}
