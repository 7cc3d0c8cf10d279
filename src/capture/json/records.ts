import type { Token, TokenSource } from "stream-json/core/parser.js";
import { errorCause, InputError } from "../../errors.js";
import { ByteQueue } from "../byte-queue.js";
import { MAX_PACKET_OPTION_BYTES } from "../reader.js";
import { afterStringBody, unfinishedEscape } from "./escapes.js";
import { FIELD_OF_KEY, type FieldName, FrameFields } from "./fields.js";

export const MAX_RECORD_BYTES = 64 * 1024 * 1024;
/**
 * Of the fields that are read from a record, besides the packet's bytes. Only comments come near it, which may be
 * escaped, and which newer Wiresharks give twice.
 */
const MAX_FIELD_CHARACTERS = 4 * MAX_PACKET_OPTION_BYTES;
/** Wireshark's own trees end at 500 levels. */
export const MAX_DEPTH = 1000;
/** The tokenizer does not say where it failed, so this is how exactly an error is placed. */
const SLICE_BYTES = 4096;

const BAD_STRING = "a string holds a line break or a bad escape, or the text is neither UTF-8 nor UTF-16";

/**
 * Collects the fields of each frame from stream-json's tokens. Working on tokens keeps the values of repeated keys,
 * which an assembled object would lose, and makes every shape that tshark writes look alike. A frame is an object under
 * the key `layers` or, where a filter has removed that wrapping, an outermost object.
 */
export class JsonRecords {
  private readonly queue: ByteQueue = new ByteQueue();
  private readonly tokenize: TokenSource;
  private decoder: InstanceType<typeof TextDecoder> | undefined;
  private tokens: readonly Token[] = [];
  private taken: number = 0;
  /** Where the slice that gave the tokens starts. */
  private sliceOffset: number = 0;
  private recordOffset: number = 0;
  private fieldCharacters: number = 0;
  /** The start of an escape, which waits for the next slice. */
  private carried: string = "";
  /** Whether the last slice ended in a string that has escapes. */
  private inEscapedString: boolean = false;

  private sawToken: boolean = false;
  private objectDepth: number = 0;
  private arrayDepth: number = 0;
  /** The depth of the `layers` object that is open, or 0. */
  private layersDepth: number = 0;
  /** Whether the open outermost object has shown itself to be tshark's. */
  private recognised: boolean = false;
  private key: string = "";
  private field: FieldName | undefined;
  private fields: FrameFields = new FrameFields();

  /** stream-json is an ES module, which the command's CommonJS can load only in this way. */
  static async create(): Promise<JsonRecords> {
    const { jsonParser } = await import("stream-json/core/parser.js");
    return new JsonRecords(jsonParser({ streamValues: false, jsonStreaming: true, maxDepth: MAX_DEPTH }));
  }

  private constructor(tokenize: TokenSource) {
    this.tokenize = tokenize;
  }

  /** Where the text being read lies, for a message. */
  get place(): string {
    return `between byte ${this.sliceOffset} and byte ${this.queue.offset}`;
  }

  /** Whether the text so far is whole: it has a value, and nothing is left open. */
  get isWhole(): boolean {
    return this.sawToken && this.objectDepth + this.arrayDepth === 0;
  }

  push(chunk: Uint8Array): void {
    this.decoder ??= new TextDecoder(encodingOf(chunk));
    this.queue.append(chunk);
  }

  next(): FrameFields | undefined {
    do {
      while (this.taken < this.tokens.length) {
        if (!this.take(this.tokens[this.taken++])) continue;
        const { fields } = this;
        this.fields = new FrameFields();
        this.recordOffset = this.sliceOffset;
        this.fieldCharacters = 0;
        return fields;
      }
    } while (this.readSlice());
    return undefined;
  }

  /** Returns whether the token ends a frame. */
  private take(token: Token): boolean {
    switch (token.name) {
      case "keyValue":
        this.key = token.value;
        this.field = FIELD_OF_KEY.get(token.value);
        // -T ek puts a line for Elasticsearch before each frame.
        if (this.objectDepth === 1 && token.value === "index") this.recognised = true;
        return false;
      case "startObject":
        if (++this.objectDepth === 1) this.recognised = false;
        else if (this.layersDepth === 0 && this.key === "layers") this.layersDepth = this.objectDepth;
        return false;
      case "endObject":
        return this.endObject();
      case "startArray":
        this.arrayDepth++;
        return false;
      case "endArray":
        this.arrayDepth--;
        return false;
      default:
        if (this.objectDepth === 0) throw this.foreign();
        if (this.field && "value" in token && token.value !== null) this.addValue(this.field, String(token.value));
        return false;
    }
  }

  private addValue(field: FieldName, value: string): void {
    if (field !== "frame_raw" || this.fields.has(field)) this.countCharacters(value.length + 1);
    this.fields.add(field, value);
  }

  private countCharacters(count: number): void {
    this.fieldCharacters += count;
    if (this.fieldCharacters <= MAX_FIELD_CHARACTERS) return;
    throw new InputError(
      `the JSON record near byte ${this.recordOffset} has comments or fields over the limit of ${MAX_FIELD_CHARACTERS} characters`,
    );
  }

  private endObject(): boolean {
    this.field = undefined;
    if (this.objectDepth-- === this.layersDepth) {
      this.layersDepth = 0;
      this.recognised = true;
      return true;
    }
    if (this.objectDepth > 0 || this.recognised) return false;
    if (this.fields.isEmpty || this.fields.all("frame.time_epoch").length > 1) throw this.foreign();
    return true;
  }

  private readSlice(): boolean {
    const { queue, decoder } = this;
    if (queue.length === 0 || !decoder) return false;
    this.sliceOffset = queue.offset;
    if (this.sliceOffset - this.recordOffset > MAX_RECORD_BYTES) {
      throw new InputError(
        `the JSON record near byte ${this.recordOffset} is over the limit of ${MAX_RECORD_BYTES} bytes`,
      );
    }
    const start = queue.start;
    queue.start = Math.min(start + SLICE_BYTES, queue.end);
    const text = this.shorten(decoder.decode(queue.bytes.buffer.subarray(start, queue.start), { stream: true }));
    try {
      const result = this.tokenize(text);
      this.tokens = typeof result === "symbol" ? [] : result.values;
    } catch (error) {
      const cause =
        error instanceof RangeError
          ? `it is nested over the limit of ${MAX_DEPTH} levels`
          : errorCause(error)
              .replace(/^Parser (cannot parse input:|has) /, "")
              .replace("escaped characters", BAD_STRING);
      throw new InputError(`invalid JSON ${this.place}: ${cause}`);
    }
    this.taken = 0;
    this.sawToken ||= this.tokens.length > 0;
    // Only a string holds a backslash, and its end would have been a token.
    this.inEscapedString = this.tokens.length === 0 && (this.inEscapedString || text.includes("\\"));
    return true;
  }

  /**
   * The tokenizer keeps a piece for each escape, at over 30 bytes apiece. So the rest of a long string that has some is
   * left out if it is not wanted, and counted if it is.
   */
  private shorten(slice: string): string {
    const joined = this.carried + slice;
    const end = joined.length - unfinishedEscape(joined);
    const text = joined.slice(0, end);
    this.carried = joined.slice(end);
    if (!this.inEscapedString) return text;
    if (!this.field) return afterStringBody(text);
    this.countCharacters(text.length);
    return text;
  }

  private foreign(): InputError {
    return new InputError(
      `the JSON ${this.place} is not a packet from tshark. This works: tshark -r CAPTURE -T json -x`,
    );
  }
}

/** By the byte-order mark, or by the zero byte beside the first character, which is ASCII (RFC 4627 §3). */
function encodingOf(head: Uint8Array): string {
  if (head[0] === 0xfe || head[0] === 0) return "utf-16be";
  return head[0] === 0xff || head[1] === 0 ? "utf-16le" : "utf-8";
}
