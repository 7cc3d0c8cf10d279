/** What JSON allows inside a string (RFC 8259 §7). */
const STRING_BODY = /^(?:[ !#-[\]-\uffff]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*/;
/** `\uXXXX` */
const LONGEST_ESCAPE = 6;

/** How many characters at the end of `text` may be an escape that goes on after it. `text` does not start inside one. */
export function unfinishedEscape(text: string): number {
  const tail = /\\(u[\da-fA-F]{0,3})?$/.exec(text.slice(1 - LONGEST_ESCAPE))?.[0].length ?? 0;
  if (tail === 0) return 0;
  let backslashes = 1;
  while (text[text.length - tail - backslashes] === "\\") backslashes++;
  return backslashes % 2 === 1 ? tail : 0;
}

/** `text` from where the string that is open at its start ends, or turns invalid. */
export function afterStringBody(text: string): string {
  return text.replace(STRING_BODY, "");
}
