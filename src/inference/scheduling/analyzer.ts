import type { Annotation, Flow } from "../../annotation/annotation.js";
import { AnnotationStore } from "../../annotation/store.js";
import type { SenderSize, SenderSummary } from "../../annotation/summary.js";
import { carriesData, type Segment } from "../../decode/segment.js";
import { Backlog, type Lane } from "../../flow/backlog.js";
import type { Connection, Side } from "../../flow/connection.js";
import { ConnectionTable } from "../../flow/connection-table.js";
import { DuplicateFilter } from "../../flow/duplicates.js";
import { NONE } from "../../flow/records.js";
import { summarize } from "../summarize.js";
import { Conversation } from "./conversation.js";
import type { Direction } from "./direction.js";

/** A segment must be settled, and its annotation read, before this many more are added. A power of two. */
export const MAX_UNSETTLED = 262_144;
/** Past this many, the connections that have been quiet longest are closed early. */
export const MAX_OPEN_CONNECTIONS = 16_384;

/** A capture of up to this many frames is analysed with all of its hindsight at once. */
const SHORT_CAPTURE = 65_536;
/** Only offload can make a connection in it longer than this, which bounds the memory. */
const LONGEST_BLOCK = 2 * SHORT_CAPTURE;
/** In a longer one, a connection is taken so many frames at a time, and more at its start and its end. */
const BLOCK = 1024;
const LONG_BLOCK = 4096;
/** A larger frame counts for several in a block, since offload makes it stand for as many segments. */
const BYTES_IN_FRAME = 1500;
/** A connection that has closed with all its data acknowledged waits no longer than this for stray frames. */
const LINGER_SECONDS = 1;

export interface AnalyzerOptions {
  /** Whether frames get annotations. Without them only summaries are made, which is faster. */
  annotate: boolean;
  /** Annotations need not name their flows, which saves memory where connections are many. */
  anonymous?: boolean;
  /** Called for each direction that carried data, when its connection ends. */
  onSender?(summary: SenderSummary, flow: Flow): void;
  /** Whether a sender of this size is worth a summary. Default: all are. */
  wants?(size: SenderSize): boolean;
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

  private readonly options: AnalyzerOptions;
  private readonly table: ConnectionTable = new ConnectionTable(this.close.bind(this));
  private readonly duplicates: DuplicateFilter = new DuplicateFilter();
  private readonly backlog: Backlog = new Backlog();
  private readonly store: AnnotationStore | undefined;
  /** Of the open connections whose analysis has begun. */
  private readonly conversations: Map<Connection, Conversation> = new Map();
  /** The connections with frames that are not settled, and some that have been removed since. */
  private pending: Connection[] = [];
  private ended: boolean = false;
  private frame: number = 0;
  private time: number = 0;

  constructor(options: AnalyzerOptions) {
    this.options = options;
    this.store = options.annotate ? new AnnotationStore(MAX_UNSETTLED) : undefined;
  }

  /** `time` is in seconds. Returns the row under which `annotation` finds what is said of this frame. */
  add(segment: Segment, frame: number, time: number): number {
    if (this.table.size >= MAX_OPEN_CONNECTIONS) this.evict();
    const side = this.table.sideOf(segment);
    const { connection } = side;
    const isCopy = this.duplicates.isCopy(segment, time, side.hash, side.idsVary, connection.faults.has("duplicates"));
    if (isCopy) connection.faults.add("duplicates");
    else connection.note(side, segment, time);

    const row = this.backlog.add(connection.lane, segment, frame, side.time, side === connection.opener, isCopy);
    this.store?.open(row);
    if (!this.options.anonymous) this.store?.setFlows(row, side.flow, (carriesData(segment) ? side : side.peer).flow);
    connection.lastFrame = frame;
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

  /** Says that no more segments will come, so that settling a frame finishes its connection. */
  end(): void {
    this.ended = true;
  }

  /** Settles everything, and reports every sender that is left. */
  finish(): void {
    for (const connection of this.table.all()) this.table.remove(connection);
    this.pending = [];
  }

  private advance(connection: Connection, due: number): void {
    const conversation = this.catchUp(connection, BLOCK);
    this.conversations.set(connection, conversation);
    const quiet = this.time - Math.max(connection.opener.time, connection.answerer.time) > LINGER_SECONDS;
    if (connection.closed && conversation.delivered && quiet) {
      this.table.remove(connection);
      return;
    }
    const settled = conversation.settle(due, this.frame, this.time);
    // One that has closed stays pending until its last frame is due, and is then removed.
    if (conversation.busy) connection.unsettled = settled + 1;
    else connection.unsettled = connection.closed ? connection.lastFrame : NONE;
  }

  /** Hands over all of a connection's frames in the backlog. What is ripe is settled on the way, to bound the memory. */
  private catchUp(connection: Connection, leastBlock: number): Conversation {
    const { lane } = connection;
    const begun = this.conversations.get(connection);
    const conversation = begun ?? new Conversation(connection.faults, this.store);
    let room = Math.max(leastBlock, begun ? 0 : this.firstBlock(lane));
    for (let waiting = this.backlog.take(lane); waiting; waiting = this.backlog.take(lane)) {
      conversation.add(waiting);
      room -= Math.ceil(waiting.segment.length / BYTES_IN_FRAME) || 1;
      if (room > 0 || lane.frames === 0) continue;
      conversation.settle(0, waiting.frame, waiting.time);
      room = BLOCK;
    }
    return conversation;
  }

  /** The first verdict holds for the whole of the first block, so that is long enough to name the sender. */
  private firstBlock(lane: Lane): number {
    return this.backlog.rows <= SHORT_CAPTURE ? LONGEST_BLOCK : Math.max(LONG_BLOCK, lane.frames >> 2);
  }

  private close(connection: Connection): void {
    const { opener, answerer } = this.catchUp(connection, LONG_BLOCK);
    this.conversations.delete(connection);
    connection.unsettled = NONE;
    this.report(opener.data, connection.opener);
    this.report(answerer.data, connection.answerer);
  }

  private report(data: Direction | undefined, side: Side): void {
    if (!data?.hasSends) return;
    this.senders++;
    const wanted = this.options.wants?.({ bytes: data.trace.pieces.high, first_frame: data.trace.firstFrame }) ?? true;
    if (!wanted && !this.store) return;
    const sender = data.finish();
    if (wanted) this.options.onSender?.(summarize(sender, side.flow), side.flow);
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
