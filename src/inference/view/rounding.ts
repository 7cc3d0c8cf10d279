/** Windows are shown to two decimals: senders that count in bytes have fractional ones. */
export function hundredths(value: number): number {
  return Math.round(value * 100) / 100;
}

/** Rounds seconds to the microsecond, below which captures hold only noise. */
export function microseconds(seconds: number): number {
  return Math.round(seconds * 1e6) / 1e6;
}
