import { errorCode, TcplensError, UsageError } from "../errors.js";

const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

/**
 * Text with its control characters spelled out, since a file's name or content could otherwise drive the terminal. So
 * are the bytes of a path that are not UTF-8.
 */
export function printable(text: string): string {
  return text.replace(/[^\n -~\xa0-\u{10ffff}]|[\udc80-\udcff]/gu, (character: string): string => {
    return `\\x${(character.charCodeAt(0) & 0xff).toString(16).padStart(2, "0")}`;
  });
}

/** A terminal that has hung up, or a closed pipe, must not end the work. */
export function standardError(): NodeJS.WriteStream {
  if (process.stderr.listenerCount("error") === 0) process.stderr.on("error", (): void => {});
  return process.stderr;
}

/** Writes lines to standard error. */
export function say(...lines: string[]): void {
  standardError().write(`${printable(lines.join("\n"))}\n`);
}

/** Warns of an output whose name promises a compression other than gzip. */
export function warnOfCompression(output: string): void {
  if (!/\.(zst|lz4|xz|bz2|zip|7z)$/i.test(output)) return;
  warn([`output_format: ${output} is not compressed despite its name; a name that ends in .gz is`]);
}

/** `file` says which input the warnings are about, where there are several. */
export function warn(warnings: readonly string[], file?: string): void {
  for (const warning of warnings) say(`tcplens: warning: ${file === undefined ? "" : `${file}: `}${warning}`);
}

/** Reports an error and sets the exit code. A reader that closed our output, as `head` does, is not a failure. */
export function fail(error: unknown): void {
  if (error instanceof TcplensError) {
    if (errorCode(error.cause) === "EPIPE") return;
    say(`tcplens: ${error.message}`);
  } else if (process.env.TCPLENS_DEBUG && error instanceof Error) {
    say(`${error.stack}`);
  } else {
    say(`tcplens: internal error: ${error}`, "This is a bug. Run again with TCPLENS_DEBUG=1 to see where it happened.");
  }
  process.exitCode = error instanceof UsageError ? EXIT_USAGE : EXIT_FAILURE;
}
