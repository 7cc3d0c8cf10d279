import { type Annotation, Column } from "../annotation/annotation.js";
import { captureComments, MAX_COMMENT_BYTES, writeComment } from "../annotation/comment.js";
import { OPTION_HEADER_BYTES, padded, SECTION_HEADER, SECTION_HEADER_BYTES, sectionHeader } from "../capture/blocks.js";
import { type Entry, METADATA, PACKET } from "../capture/entry.js";
import { MAX_BLOCK_BYTES, MAX_PACKET_OPTION_BYTES } from "../capture/reader.js";
import { version } from "../version.js";
import {
  appendComments,
  BLOCK_END_BYTES,
  closeBlock,
  closeComment,
  commentBytes,
  draftBlock,
  draftBytes,
  draftComments,
  draftPacket,
  draftSection,
  hasOnlyOurComments,
  SAFE_SECTION_BYTES,
} from "./block-draft.js";
import type { BufferedOutput } from "./buffered-output.js";
import { Pages } from "./pages.js";
import { type Remark, RemarkQueue } from "./remark-queue.js";

/** In the spool, each block follows its length and its flags, a word each. */
const PREFIX_BYTES = 8;
const IS_FRAME = 1;
const IS_DRAFT = 2;
const HAS_OPTIONS = 4;
const LITTLE_ENDIAN = 8;
/** The rest is the room for more options of a packet. Past the limit, the file could not be read again. */
const ROOM_SHIFT = 4;

const COMMENT_OPTION_BYTES = OPTION_HEADER_BYTES + padded(MAX_COMMENT_BYTES);

/** What a writer has done. */
export interface Written {
  comments: number;
  /** The frames that had no room for their comment. */
  fullFrames: number;
  /** Whether some packets were only headers rebuilt from JSON. */
  rebuilt: boolean;
}

/**
 * Writes a capture as pcapng with our comments. Each block waits in a spool until its frame, or the frame before it, is
 * released. Blocks and options that are not ours are copied as they are, in the byte order of their section.
 */
export class PcapngWriter {
  readonly renumbers: boolean = true;
  readonly anonymous: boolean = true;
  readonly watched: boolean;
  readonly written: Written = { comments: 0, fullFrames: 0, rebuilt: false };
  private readonly output: BufferedOutput;
  private readonly eventsOnly: boolean;
  private readonly sectionComments: readonly string[] = captureComments(version());
  private readonly remarks: RemarkQueue = new RemarkQueue();
  /** That of the latest section; undefined before the first. */
  private littleEndian: boolean | undefined = undefined;
  private skippedSection: boolean = false;
  private readonly spool: Pages = new Pages();
  /** Where the oldest block lies in the spool's oldest page. */
  private oldest: number = 0;
  private spooled: number = 0;

  constructor(output: BufferedOutput, eventsOnly: boolean) {
    this.watched = output.watched;
    this.output = output;
    this.eventsOnly = eventsOnly;
  }

  hold(entry: Entry): void {
    const isSection = entry.kind === METADATA && entry.bytes.view.getUint32(entry.blockStart) === SECTION_HEADER;
    if ((isSection || this.skippedSection) && this.skipsSection(entry, isSection)) return;
    const page = this.spool.reserve(PREFIX_BYTES + draftBytes(entry) + (isSection ? bytesOf(this.sectionComments) : 0));
    const { bytes } = page;
    const start = page.used + PREFIX_BYTES;
    let flags = (entry.kind === METADATA ? 0 : IS_FRAME) | (entry.littleEndian ? LITTLE_ENDIAN : 0);
    let end: number;
    if (entry.kind === PACKET && (entry.blockEnd === entry.blockStart || !entry.hasTime)) {
      // A simple packet block cannot have options, so it too becomes an enhanced one.
      const options = draftPacket(entry, bytes, start);
      end = draftComments(entry, bytes, options);
      flags |= IS_DRAFT | optionFlags(end - options);
      this.written.rebuilt ||= entry.rebuilt;
    } else if (entry.kind === PACKET) {
      const options = entry.start + padded(entry.end - entry.start);
      end = draftBlock(entry, options, bytes, start);
      flags |= IS_DRAFT | optionFlags(end - start - (options - entry.blockStart));
    } else if (isSection) {
      end = draftSection(entry, this.sectionComments, bytes, start);
      this.littleEndian = entry.littleEndian;
      flags |= IS_DRAFT | (end - start + BLOCK_END_BYTES > MAX_BLOCK_BYTES ? 0 : HAS_OPTIONS);
    } else {
      end = entry.bytes.copyTo(bytes, start, entry.blockStart, entry.blockEnd);
    }
    bytes.view.setInt32(page.used, end - start, true);
    bytes.view.setInt32(page.used + 4, flags, true);
    page.used = end;
    if (++this.spooled === 1) this.writeMetadata();
  }

  release(annotation: Annotation | undefined, frame: number): void {
    const quiet = this.eventsOnly && !annotation?.has(Column.Event) && !annotation?.has(Column.Retransmission);
    this.writeOldest(quiet ? undefined : annotation, frame);
    this.writeMetadata();
  }

  remark(remark: Remark): void {
    this.remarks.add(remark);
  }

  flush(): Promise<void> {
    return this.output.flush();
  }

  /** Remarks may outlast the frames, as when a live capture ends in a silence. Empty sections then carry them. */
  end(): void {
    let comments: string[] = [];
    for (const comment of this.remarks.takeRest()) {
      if (SECTION_HEADER_BYTES + bytesOf([...comments, comment]) + BLOCK_END_BYTES > SAFE_SECTION_BYTES) {
        this.writeSection(comments);
        comments = [];
      }
      comments.push(comment);
    }
    this.writeSection(comments);
  }

  private writeSection(comments: string[]): void {
    if (comments.length === 0) return;
    const page = this.output.reserve(SECTION_HEADER_BYTES + bytesOf(comments) + BLOCK_END_BYTES);
    const { bytes, used } = page;
    const { littleEndian = true } = this;
    const options = sectionHeader(littleEndian).bytes.copyTo(bytes, used, 0, SECTION_HEADER_BYTES);
    const end = appendComments(comments, bytes, options, littleEndian);
    page.used = closeBlock(bytes.view, used, end, true, littleEndian);
  }

  /** A later section header with nothing but our comments is left out, unless a block turns out to belong to it. */
  private skipsSection(entry: Entry, isSection: boolean): boolean {
    this.skippedSection = isSection && this.littleEndian !== undefined && hasOnlyOurComments(entry);
    if (!isSection) this.hold(sectionHeader(entry.littleEndian));
    return this.skippedSection;
  }

  /** Writes the blocks that no held frame precedes. */
  private writeMetadata(): void {
    while (this.spooled > 0 && !(this.oldestPage().getInt32(this.oldest + 4, true) & IS_FRAME)) {
      this.writeOldest(undefined, 0);
    }
  }

  private writeOldest(annotation: Annotation | undefined, frame: number): void {
    const length = this.oldestPage().getInt32(this.oldest, true);
    const from = this.spool.queue[0].bytes;
    const flags = from.view.getInt32(this.oldest + 4, true);
    const littleEndian = (flags & LITTLE_ENDIAN) !== 0;
    const start = this.oldest + PREFIX_BYTES;
    this.oldest = start + length;
    this.spooled--;

    const most = length + COMMENT_OPTION_BYTES + BLOCK_END_BYTES;
    const room = (flags >> ROOM_SHIFT) - COMMENT_OPTION_BYTES;
    const remarks =
      this.remarks.size > 0 && flags & IS_FRAME ? this.remarks.take(frame, room, commentBytes) : undefined;
    const page = this.output.reserve(remarks ? most + bytesOf(remarks) : most);
    const { view } = page.bytes;
    let end = from.copyTo(page.bytes, page.used, start, start + length);
    let hasOptions = (flags & HAS_OPTIONS) !== 0;
    if (annotation !== undefined && room < 0) {
      this.written.fullFrames++;
    } else if (annotation !== undefined) {
      end = closeComment(view, end, writeComment(view, end + OPTION_HEADER_BYTES, annotation, frame), littleEndian);
      this.written.comments++;
      hasOptions = true;
    }
    if (remarks) {
      end = appendComments(remarks, page.bytes, end, littleEndian);
      if (annotation === undefined) this.written.comments++;
      hasOptions = true;
    }
    page.used = flags & IS_DRAFT ? closeBlock(view, page.used, end, hasOptions, littleEndian) : end;
  }

  /** The page of the oldest block, of which there must be one. */
  private oldestPage(): DataView {
    const { queue } = this.spool;
    if (this.oldest === queue[0].used) {
      this.spool.recycle(queue[0]);
      queue.shift();
      this.oldest = 0;
    }
    return queue[0].bytes.view;
  }
}

function bytesOf(comments: readonly string[]): number {
  return comments.reduce((sum: number, comment: string): number => sum + commentBytes(comment), 0);
}

/** The flags of a packet whose options take so many bytes. Those that fill all the room came with no end, and get none. */
function optionFlags(bytes: number): number {
  const room = MAX_PACKET_OPTION_BYTES - OPTION_HEADER_BYTES - bytes;
  return (bytes > 0 && room >= 0 ? HAS_OPTIONS : 0) | (Math.max(room, 0) << ROOM_SHIFT);
}
