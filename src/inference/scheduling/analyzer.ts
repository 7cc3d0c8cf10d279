import type { Annotation, Flow } from "../../annotation/annotation.js";
import { AnnotationStore } from "../../annotation/store.js";
import type { SenderOutline, SenderSize, SenderSummary } from "../../annotation/summary.js";
import { ABSENT, carriesData, type Segment } from "../../decode/segment.js";
import { Backlog, type Lane } from "../../flow/backlog.js";
import type { Connection } from "../../flow/connection.js";
import { ConnectionTable } from "../../flow/connection-table.js";
import { DatalessLog } from "../../flow/dataless.js";
import { DuplicateFilter } from "../../flow/duplicates.js";
import { Mender } from "../../flow/mending/mender.js";
import type { ServerNames } from "../../flow/names/server-names.js";
import { NONE } from "../../flow/records.js";
import type { Side } from "../../flow/side.js";
import { Ticks } from "../../flow/ticks.js";
import { isShadow, Twins } from "../../flow/twins.js";
import { REAL_ZERO } from "../../shapes.js";
import { BLOCK, Conversation } from "./conversation.js";
import type { Direction, Work } from "./direction.js";
import { outline } from "./summary/outline.js";
import { papers } from "./summary/papers.js";

/** A segment must be settled, and its annotation read, before this many more are added. A power of two. */
export const MAX_UNSETTLED = 262_144;
/** Past this many, the connections that have been quiet longest are closed early. */
export const MAX_OPEN_CONNECTIONS = 16_384;

/** A capture of up to this many frames is analysed with all of its hindsight at once. */
const SHORT_CAPTURE = 65_536;
/** Only offload can make a connection in it longer than this, which bounds the memory. */
const LONGEST_BLOCK = 2 * SHORT_CAPTURE;
/** In a longer one, a connection's first and last blocks have at least this many frames. */
const LONG_BLOCK = 4096;
/** A connection that has closed with all its data acknowledged waits no longer than this for stray frames. */
const LINGER_SECONDS = 1;

export interface AnalyzerOptions {
  /** Whether frames get annotations. Without them only summaries are made, which is faster. */
  annotate: boolean;
  /** Annotations need not name their flows, which saves memory where connections are many. */
  anonymous?: boolean;
  /** Whether annotations get `Column.Offset`. */
  plots?: boolean;
  /** Without it, no sender has a `server_name`. */
  names?: ServerNames;
  /** Called for each direction that carried data, when its connection ends. */
  onOutline?(outline: SenderOutline): void;
  /** The same with the papers' results, which are not worked out without it. */
  onSender?(summary: SenderSummary, flow: Flow): void;
  /** Whether `onSender` wants a sender of this size. Default: it wants all. */
  wants?(size: SenderSize): boolean;
  /** Whether the senders of this stream are only to be counted. Their summaries are then of their first segments. */
  skips?(stream: number): boolean;
}

/**
 * Takes TCP segments in capture order, and infers what their senders were thinking, with bounded hindsight. A segment
 * only joins the backlog. When a connection's oldest frame falls due, all that it has there is analysed in one go.
 */
export class Analyzer {
  /** The directions that carried data, in the connections that have ended. */
  senders: number = 0;
  /** Connections closed early because too many were open. */
  evicted: number = 0;
  /** The most bytes that a sender spanned, of those that were only counted. */
  largestSkipped: number = 0;
  /** Of the connections that have ended. */
  readonly dataless: DatalessLog;

  private readonly options: AnalyzerOptions;
  private readonly table: ConnectionTable = new ConnectionTable(this.close.bind(this));
  private readonly duplicates: DuplicateFilter = new DuplicateFilter();
  private readonly twins: Twins = new Twins();
  private readonly ticks: Ticks = new Ticks();
  private readonly backlog: Backlog = new Backlog();
  private readonly store: AnnotationStore | undefined;
  private readonly work: Work;
  /** Of the open connections whose analysis has begun. */
  private readonly conversations: Map<Connection, Conversation> = new Map();
  /** Of those among them that are irregular. */
  private readonly menders: Map<Connection, Mender> = new Map();
  /** The connections with frames that are not settled, and some that have been removed since. */
  private pending: Connection[] = [];
  private ended: boolean = false;
  private frame: number = 0;
  private time: number = REAL_ZERO;

  constructor(options: AnalyzerOptions) {
    this.options = options;
    this.dataless = new DatalessLog(options.names);
    this.store = options.annotate ? new AnnotationStore(MAX_UNSETTLED) : undefined;
    this.work = { store: this.store, plots: options.plots ?? false, papers: options.onSender !== undefined };
  }

  /** `time` is in seconds. Returns the row under which `annotation` finds what is said of this frame. */
  add(segment: Segment, frame: number, time: number): number {
    if (this.table.size >= MAX_OPEN_CONNECTIONS) this.evict();
    const side = this.table.sideOf(segment, time);
    const { connection } = side;
    if (this.ticks.candidates !== 0) this.ticks.add(time);
    const isCopy = this.duplicates.isCopy(segment, time, side.hash, side.idsVary, connection.doubled);
    if (isCopy) connection.doubled = true;
    if (isCopy || this.duplicates.doubtful) connection.irregular = true;
    connection.note(side, segment, frame, time);
    this.options.names?.add(side, segment);
    if (connection.shared) this.twins.add(side, segment, time);

    const row = this.skips(side, segment)
      ? NONE
      : this.backlog.add(connection.lane, segment, frame, time, side, isCopy);
    this.store?.open(row);
    if (!this.options.anonymous) this.store?.setFlows(row, side.flow, (carriesData(segment) ? side : side.peer).flow);
    if (connection.unsettled === NONE) {
      connection.unsettled = frame;
      if (this.pending.push(connection) > 1.25 * MAX_OPEN_CONNECTIONS) this.prunePending();
    }
    this.frame = frame;
    this.time = time;
    return row;
  }

  /** It is final once its frame has been settled, and is overwritten by the next call. */
  annotation(row: number): Annotation | undefined {
    return this.store?.at(row);
  }

  /** Makes the annotations of all frames up to `frame` final. Later frames serve as hindsight, so call it in batches. */
  settle(frame: number): void {
    for (const connection of this.pending) {
      if (connection.unsettled === NONE || connection.unsettled > frame) continue;
      if (this.ended || (connection.closed && connection.lastFrame <= frame)) this.table.remove(connection);
      else this.advance(connection, frame);
    }
    this.prunePending();
  }

  /** Finishes the connections that had closed by `frame`, and leaves the others their hindsight. */
  finishClosed(frame: number): void {
    for (const connection of this.pending) {
      if (connection.closed && connection.lastFrame <= frame) this.table.remove(connection);
    }
    this.prunePending();
  }

  /** Says that no more segments will come, so that settling a frame finishes its connection, as this does the idle. */
  end(): void {
    this.ended = true;
    for (const connection of this.table.all()) if (connection.unsettled === NONE) this.table.remove(connection);
  }

  /** Settles everything, and reports every sender that is left. */
  finish(): void {
    for (const connection of this.table.all()) this.table.remove(connection);
    this.pending = [];
  }

  /** A sender is counted once one of its segments, and no mere probe, has been analysed. */
  private skips(side: Side, segment: Segment): boolean {
    if (!this.options.skips?.(side.connection.stream)) return false;
    const skipped = segment.length === 0 ? side.counted || side.peer.counted : side.counted;
    side.counted ||= segment.length > 1;
    return skipped;
  }

  private advance(connection: Connection, due: number): void {
    // Mending needs hindsight too, and takes up to half of what there is.
    const conversation = this.catchUp(connection, BLOCK, (due + this.frame) / 2);
    this.conversations.set(connection, conversation);
    const kept = this.menders.get(connection)?.oldest;
    const quiet = this.time - connection.time > LINGER_SECONDS;
    if (connection.closed && conversation.delivered && quiet) {
      this.table.remove(connection);
      return;
    }
    const settled = conversation.settle(due, kept ? kept.frame - 1 : this.frame, kept ? conversation.time : this.time);
    // One that has closed stays pending until its last frame is due, and is then removed.
    if (conversation.busy || kept) connection.unsettled = settled + 1;
    else connection.unsettled = connection.closed ? connection.lastFrame : NONE;
  }

  /**
   * Hands over all of a connection's frames in the backlog, or if they need mending at least those up to `until`.
   */
  private catchUp(connection: Connection, leastBlock: number, until: number): Conversation {
    const { lane, faults } = connection;
    // A short connection takes too few steps to show the tick of its clock, which the others may.
    faults.tick = this.ticks.tick || (connection.ticks?.tick ?? 0);
    const begun = this.conversations.get(connection);
    const conversation =
      begun ?? new Conversation(faults, this.work, connection.opener.port - connection.answerer.port);
    conversation.beginBlock(Math.max(leastBlock, begun ? 0 : this.firstBlock(lane)));
    const shadow = isShadow(connection);
    if (connection.irregular && !shadow) {
      const mender = this.menders.get(connection) ?? new Mender(faults, conversation.time);
      this.menders.set(connection, mender);
      mender.drain(this.backlog, lane, until, conversation.add.bind(conversation));
      return conversation;
    }
    for (let waiting = this.backlog.take(lane); waiting; waiting = this.backlog.take(lane)) {
      if (shadow) waiting.isCopy = true;
      conversation.add(waiting);
    }
    return conversation;
  }

  /** The first verdict holds for the whole of the first block, so that is long enough to name the sender. */
  private firstBlock(lane: Lane): number {
    return this.backlog.rows <= SHORT_CAPTURE ? LONGEST_BLOCK : Math.max(LONG_BLOCK, lane.frames >> 2);
  }

  private close(connection: Connection): void {
    const { opener, answerer } = this.catchUp(connection, LONG_BLOCK, Number.POSITIVE_INFINITY);
    this.menders.delete(connection);
    connection.twin = undefined;
    this.conversations.delete(connection);
    connection.unsettled = NONE;
    this.report(opener.data, connection.opener);
    this.report(answerer.data, connection.answerer);
  }

  private report(data: Direction | undefined, side: Side): void {
    if (!data?.hasSends) {
      this.dataless.add(side, this.time);
      return;
    }
    this.senders++;
    if (side.counted) this.largestSkipped = Math.max(this.largestSkipped, side.span.reached);
    data.trace.judgeCapture();
    const { onOutline, onSender, wants, names } = this.options;
    const size = { bytes: data.trace.pieces.high, first_frame: data.trace.firstFrame };
    const wanted = onSender !== undefined && (wants?.(size) ?? true);
    if (!wanted && !onOutline && !this.store) return;
    const sender = data.finish(wanted);
    if (!wanted && !onOutline) return;
    const { flow, connection } = side;
    const stream = connection.stream === ABSENT ? undefined : connection.stream;
    const sketch = outline(sender, flow, stream, names?.of(connection));
    onOutline?.(sketch);
    if (wanted && sender.papers) onSender({ ...sketch, ...papers(sender, sender.papers, sketch) }, flow);
  }

  /** Those that have closed, and only wait for stray frames, go before any that is open. */
  private evict(): void {
    const idlestFirst = (a: Connection, b: Connection): number =>
      Number(b.closed) - Number(a.closed) || a.lastFrame - b.lastFrame;
    const ranked = this.table.all().sort(idlestFirst);
    for (const connection of ranked.slice(0, MAX_OPEN_CONNECTIONS / 4)) {
      if (!connection.closed) this.evicted++;
      this.table.remove(connection);
    }
  }

  private prunePending(): void {
    this.pending = this.pending.filter((connection: Connection): boolean => connection.unsettled !== NONE);
  }
}
