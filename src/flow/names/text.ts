/** RFC 1035 §2.3.4. */
const MAX_NAME_BYTES = 255;

/**
 * A name from a capture as one harmless word. Whatever is not printable ASCII is spelled `\xNN`, and so are the
 * characters that shape a comment. Undefined if it is empty, or too long to be a name.
 */
export function nameText(bytes: string): string | undefined {
  if (bytes.length === 0 || bytes.length > MAX_NAME_BYTES) return undefined;
  return bytes.replace(/[^!-~]|["=\\]/g, (byte: string): string => {
    return `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  });
}
