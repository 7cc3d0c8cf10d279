import type { Payload } from "../../decode/cursor.js";
import type { Segment } from "../../decode/segment.js";
import { httpName, INCOMPLETE, isClientHello, mayBeRequest, TELLING_BYTES, tlsName } from "./greeting.js";

/** Each end's first so many segments are looked at, which leaves room for a proxy's login or STARTTLS. */
const FIRST_SEGMENTS = 8;
/** Twice a ClientHello with a post-quantum key share, which takes two segments and may have the name in the second. */
const MAX_GREETING_BYTES = 4096;

/** The start of a greeting, which waits for the segment numbered `next`. */
interface Begun {
  bytes: Buffer;
  next: number;
}

/** What one connection says of its server's name. */
export class Naming {
  tls: string | undefined = undefined;
  http: string | undefined = undefined;
  /** What its server's address was called when it opened. */
  address: string | undefined = undefined;
  private openerSegments: number = 0;
  private answererSegments: number = 0;
  private begun: Begun | undefined = undefined;

  /** Takes a segment with data. */
  read(segment: Segment, fromOpener: boolean, payload: Payload): void {
    if ((fromOpener ? this.openerSegments : this.answererSegments) === FIRST_SEGMENTS || this.tls !== undefined) return;
    if (fromOpener) this.openerSegments++;
    else this.answererSegments++;
    const { view, at, end } = payload;
    if (this.begun?.next === segment.seq) this.readGreeting(segment, this.begun.bytes, payload);
    else if (end - at < TELLING_BYTES) return;
    else if (isClientHello(view, at) || (this.http === undefined && mayBeRequest(view, at))) {
      this.readGreeting(segment, undefined, payload);
    }
  }

  private readGreeting(segment: Segment, earlier: Buffer | undefined, { view, at, end }: Payload): void {
    const length = Math.max(0, Math.min(end - at, MAX_GREETING_BYTES - (earlier?.length ?? 0)));
    const piece = Buffer.from(view.buffer, view.byteOffset + Math.min(at, end), length);
    const bytes = earlier ? Buffer.concat([earlier, piece]) : piece;
    const isTls = isClientHello(new DataView(bytes.buffer, bytes.byteOffset), 0);
    const name = isTls ? tlsName(bytes) : httpName(bytes);
    this.begun = undefined;
    if (name === INCOMPLETE) {
      // After a segment that the snap length cut, the next one would not join on.
      if (length === segment.length) this.begun = { bytes: Buffer.from(bytes), next: (segment.seq + length) | 0 };
    } else if (isTls) {
      this.tls = name;
    } else {
      this.http = name;
    }
  }
}
