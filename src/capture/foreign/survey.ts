import { text } from "node:stream/consumers";
import { Child, complaint } from "./child.js";

/** What capinfos says of a file, in its own words. */
export interface Survey {
  /** Absent unless Wireshark reads all of the file, or all up to a cut. */
  type: string | undefined;
  /** Those that its records have. */
  encapsulations: string[];
  /** Whether it has sound packets before some fault. */
  startsWell: boolean;
  complaint: string | undefined;
}

export async function survey(capinfos: string, path: string): Promise<Survey> {
  const child = new Child(capinfos, ["-t", "-E", path]);
  const report = await text(child.output);
  const { message } = await child.outcome;
  // Where each packet has its own, they follow on indented lines with their counts.
  const listed = [...report.matchAll(/^ +(\S.*) \(\d+\)\r?$/gm)].map(([, name]: string[]): string => name);
  return {
    type: /^File type: +(.*\S)/m.exec(report)?.[1],
    encapsulations: listed.length > 0 ? listed : (/^File encapsulation: +(.*\S)/m.exec(report)?.slice(1) ?? []),
    startsWell: /after reading [1-9]\d* packet/.test(message),
    complaint: complaint(message),
  };
}
