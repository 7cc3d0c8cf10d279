import type { Destination } from "./destination.js";
import { type Page, Pages } from "./pages.js";

/** UTF-8 takes at most this many bytes for a UTF-16 code unit. */
const MAX_BYTES_PER_CHAR = 3;

/** Collects output synchronously, and writes it out while the next chunk of input is worked on. */
export class BufferedOutput {
  readonly watched: boolean;
  private readonly destination: Pick<Destination, "watched" | "write">;
  private readonly pages: Pages = new Pages();
  private writing: Promise<void> = Promise.resolve();

  constructor(destination: Pick<Destination, "watched" | "write">) {
    this.watched = destination.watched;
    this.destination = destination;
  }

  /** See `Pages.reserve`. */
  reserve(bytes: number): Page {
    return this.pages.reserve(bytes);
  }

  text(text: string): void {
    const page = this.reserve(text.length * MAX_BYTES_PER_CHAR);
    page.used += page.bytes.buffer.write(text, page.used);
  }

  /** Waits for the write before, and starts to write what was collected since. */
  async flush(): Promise<void> {
    if (this.pages.queue.length === 0) return;
    await this.writing;
    this.writing = this.write(this.pages.queue.splice(0));
    // A failure is reported by the next call.
    this.writing.catch((): void => {});
  }

  /** Waits until everything is written. */
  async finish(): Promise<void> {
    await this.flush();
    await this.writing;
  }

  private async write(pages: Page[]): Promise<void> {
    for (const page of pages) {
      await this.destination.write(page.bytes.buffer.subarray(0, page.used));
      this.pages.recycle(page);
    }
  }
}
