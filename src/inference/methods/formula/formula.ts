/**
 * The TCP-friendly formula. Each function takes p, loss events for each segment sent, and gives the mean window in
 * segments: times MSS / RTT, that is the throughput.
 */

/** Klaver's formulae hold up to this loss rate. */
export const HIGHEST_P = 0.1;

/** Mathis's formula, which treats the sawtooth as continuous. */
export function mathis(p: number): number {
  return Math.sqrt(1.5 / p);
}

/** Klaver's equation 4.12, from a sawtooth of whole segments whose peak window is odd. */
export function klaverOdd(p: number): number {
  const root = Math.sqrt(25 * p * p + 24 * p);
  return ((65 * p + 21) * root - 163 * p * p - 369 * p) / (54 * p * p + 81 * p - 27 * p * root);
}

/** Klaver's equation 4.13, from a sawtooth of whole segments whose peak window is even. */
export function klaverEven(p: number): number {
  const root = Math.sqrt(49 * p * p + 24 * p);
  return ((200 * p + 84) * root - 1400 * p * p - 1332 * p) / (108 * p * p + 324 * p - 108 * p * root);
}
