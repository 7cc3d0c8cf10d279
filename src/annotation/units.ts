/** Quantities as a person reads them. These avoid `Intl`, which takes longer to load than a small capture to analyse. */

export function count(value: number): string {
  const digits = String(Math.round(value));
  return digits.length > 3 ? digits.replace(/\B(?=(\d{3})+$)/g, ",") : digits;
}

/** "1 frame", "2 frames", "3 fast recoveries". */
export function counted(value: number, noun: string): string {
  return `${count(value)} ${value === 1 ? noun : `${noun.replace(/y$/, "ie")}s`}`;
}

export function bytes(value: number): string {
  return scaled(value, ["B", "kB", "MB", "GB", "TB"]);
}

export function rate(bytesPerSecond: number): string {
  return scaled(bytesPerSecond * 8, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s"]);
}

export function seconds(value: number): string {
  return value === 0 ? "0 s" : scaled(value * 1e6, ["µs", "ms", "s"]);
}

export function percent(share: number): string {
  return `${share >= 0.1 ? Math.round(share * 100) : Number((share * 100).toPrecision(2))}%`;
}

export function endpoint(address: string, port: number): string {
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}

/** Text from a capture, with all but printable ASCII spelt out, so that it can neither drive a terminal nor pass for other text. */
export function printable(text: string): string {
  return text.replace(/[^!-~]/gu, (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Three significant digits, in the largest of the units, each 1,000 of the one before, that keeps it at 1 or more. */
function scaled(value: number, units: string[]): string {
  let unit = 0;
  for (; value >= 999.5 && unit < units.length - 1; unit++) value /= 1000;
  const parts = value >= 10 ? 10 : value >= 1 ? 100 : 1000;
  return `${value >= 100 ? count(value) : Math.round(value * parts) / parts} ${units[unit]}`;
}
