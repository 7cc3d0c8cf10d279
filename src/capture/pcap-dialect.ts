/**
 * Some vendors made pcap's record header longer and kept the magic, so only the records tell the dialects apart. The
 * sizes are those of Wireshark's wiretap/libpcap.h.
 */

const RECORD_HEADER_BYTES = 16;
/** The standard size, Nokia's and Red Hat 6.1's. */
export const HEADER_SIZES: readonly number[] = [RECORD_HEADER_BYTES, 20, 24];
/** Under Kuznetzov's magic: his size, and SuSE 6.3's. */
export const MODIFIED_HEADER_SIZES: readonly number[] = [24, 28];

/** A wrong size goes further astray with each record. Wireshark looks at three. */
const RECORDS_TRIED = 8;

/** The records that follow the file header, as far as they have come. */
export interface Records {
  start: number;
  end: number;
  /** The captured length in the record header at `at`, or `undefined` if that header is not plausible. */
  capturedAt(at: number): number | undefined;
}

/**
 * The first of `sizes` by which each record leads to another, or `undefined` if it takes more input to tell. If none
 * fits, the file is damaged or odd, and is read by the first.
 */
export function recordHeaderSize(records: Records, sizes: readonly number[], ended: boolean): number | undefined {
  for (const size of sizes) {
    let at = records.start;
    let seen = 0;
    for (; seen < RECORDS_TRIED && at + RECORD_HEADER_BYTES <= records.end; seen++) {
      at += size + (records.capturedAt(at) ?? Number.NaN);
    }
    if (Number.isNaN(at)) continue;
    // A live capture may be silent after its first record, which then ends just where the input does.
    if (seen > 1 || (seen === 1 && at === records.end)) return size;
    if (!ended) return undefined;
  }
  return sizes[0];
}
