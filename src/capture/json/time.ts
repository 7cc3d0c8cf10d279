import { BadValue, type FrameFields } from "./fields.js";

const DECIMAL = /^(-?\d{1,14})(?:\.(\d*))?$/;
const ISO_8601 = /^\+?(\d{4,6})(-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?(Z|[+-]\d\d:?\d\d)$/;

/** The Gregorian calendar repeats itself after 400 years, which have 146,097 days. */
const CYCLE_START = 2000;
const CYCLE_YEARS = 400;
const CYCLE_SECONDS = 146_097 * 86_400;

/**
 * A frame's time. Older tshark writes seconds and newer ISO 8601; in both, the fraction is read as digits, since neither
 * a double nor a Date holds nanoseconds.
 */
export function frameTime(fields: FrameFields): [seconds: number, nanoseconds: number] | undefined {
  const name = fields.has("frame.time_epoch") ? "frame.time_epoch" : "frame.time_relative";
  const text = fields.text(name)?.trim();
  if (text === undefined) return undefined;

  const decimal = DECIMAL.exec(text);
  // pcapng has no times before 1970, which a relative time that steps back would be.
  if (decimal) return text.startsWith("-") ? [0, 0] : [Number(decimal[1]), nanoseconds(decimal[2])];
  const iso = ISO_8601.exec(text);
  if (!iso) throw new BadValue(name, text);
  // A broken clock gives years that Date refuses, so whole cycles of the calendar are counted apart.
  const cycles = Math.floor((Number(iso[1]) - CYCLE_START) / CYCLE_YEARS);
  const milliseconds = Date.parse(`${Number(iso[1]) - cycles * CYCLE_YEARS}${iso[2]}T${iso[3]}${iso[5]}`);
  if (Number.isNaN(milliseconds)) throw new BadValue(name, text);
  const seconds = milliseconds / 1000 + cycles * CYCLE_SECONDS;
  return seconds < 0 ? [0, 0] : [seconds, nanoseconds(iso[4])];
}

function nanoseconds(fraction: string = ""): number {
  return Number(fraction.slice(0, 9).padEnd(9, "0"));
}
