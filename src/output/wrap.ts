/** Breaks text into lines, the first after `lead` and the others indented as far. */
export function wrap(text: string, lead: string, width: number): string[] {
  const [first, ...words] = text.trim().split(" ");
  const lines = [lead + first];
  for (const word of words) {
    if (lines[lines.length - 1].length + 1 + word.length <= width) lines[lines.length - 1] += ` ${word}`;
    else lines.push(" ".repeat(lead.length) + word);
  }
  return lines;
}
