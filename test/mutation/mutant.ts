/** One rule of a paper, an edit that takes it out, and the test that must then fail. */
export interface Mutant {
  rule: string;
  /** From `src/`. `from` must occur in it exactly once. */
  file: string;
  from: string;
  to: string;
  /** From `test/`, and part of the test's full name. */
  suite: string;
  test: string;
}

type Row = [rule: string, from: string, to: string, test: string];

/** The rules that one source file holds and one test file guards. */
export function rules(file: string, suite: string, rows: Row[]): Mutant[] {
  return rows.map(([rule, from, to, test]: Row): Mutant => ({ rule, file, from, to, suite, test }));
}
