import { appendFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCause, InputError } from "../../errors.js";
import { findProgram } from "../../programs.js";
import { removeUnfinished, temporaryName, unfinishedFiles } from "../../unfinished.js";
import type { Warn } from "../reader.js";
import { Child, complaint } from "./child.js";
import { chooseRecipe, type Recipe } from "./recipe.js";
import { suspect } from "./signatures.js";
import { type Survey, survey } from "./survey.js";

/**
 * A stream with no signature is shown to Wireshark once it has this size, so that endless noise does not fill the disk.
 * Wireshark knows ERF by three records, which have up to 64 KiB each.
 */
const SAMPLE_BYTES = 256 * 1024;

export interface ForeignInput {
  /** The first bytes. */
  head: Buffer;
  /** Present if another program can open the input by this name. */
  path: string | undefined;
  piped: boolean;
  /** From the first byte. */
  chunks: AsyncIterable<Uint8Array>;
  /** Called after each chunk that is put aside. */
  onChunk?(): void;
}

interface Converted {
  chunks: AsyncIterable<Uint8Array>;
  format: Recipe["format"];
}

/** Has Wireshark's programs turn a capture of another format into pcapng or JSON, as it is read. */
export class Conversion {
  private copy: string | undefined;
  private child: Child | undefined;

  async start(input: ForeignInput, warn: Warn): Promise<Converted> {
    const { refusal, forWireshark } = suspect(input.head);
    const worthTrying = forWireshark !== "no" && !(forWireshark === "text" && input.piped);
    const capinfos = worthTrying ? findProgram("capinfos") : undefined;
    if (capinfos === undefined) throw new InputError(refusal);

    const recipeFor = async (path: string): Promise<Recipe> => {
      const found: Survey = await survey(capinfos, path);
      const recipe = chooseRecipe(found, path);
      if (recipe) return recipe;
      const blamed = forWireshark === "yes" && found.complaint !== undefined;
      throw new InputError(blamed ? `Wireshark says that it ${found.complaint}` : refusal);
    };
    const path = input.path ?? (await this.putAside(input, forWireshark === "yes" ? undefined : recipeFor));
    const recipe = await recipeFor(path);
    const program = findProgram(recipe.program);
    if (program === undefined) throw new InputError(`${recipe.program} was not found, and ${refusal}`);
    this.child = new Child(program, recipe.args);
    return { chunks: converted(this.child, recipe, warn), format: recipe.format };
  }

  close(): void {
    this.child?.close();
    if (this.copy !== undefined) removeUnfinished(this.copy);
  }

  /** Copies the input to a private file: some formats have their index at the end, and it is read twice. */
  private async putAside(input: ForeignInput, checkSample?: (path: string) => Promise<unknown>): Promise<string> {
    const copy = join(tmpdir(), temporaryName());
    inTemporaryFolder((): void => writeFileSync(copy, "", { flag: "wx", mode: 0o600 }));
    this.copy = copy;
    unfinishedFiles.add(copy);
    let size = 0;
    for await (const chunk of input.chunks) {
      inTemporaryFolder((): void => appendFileSync(copy, chunk));
      input.onChunk?.();
      if (size < SAMPLE_BYTES && size + chunk.length >= SAMPLE_BYTES) await checkSample?.(copy);
      size += chunk.length;
    }
    return copy;
  }
}

function inTemporaryFolder(write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new InputError(`Wireshark needs a copy of it, in ${tmpdir()}: ${errorCause(error)}`, { cause: error });
  }
}

async function* converted(child: Child, { program }: Recipe, warn: Warn): AsyncGenerator<Uint8Array> {
  yield* child.output;
  const { succeeded, message } = await child.outcome;
  // editcap exits with 0 after a fault in its input.
  const said = complaint(message);
  if (said?.includes("cut short")) {
    warn("cut_off: the input ends in the middle of a record; everything before it was read");
  } else if (said !== undefined) {
    throw new InputError(`Wireshark says that it ${said}`);
  } else if (!succeeded || /^editcap: /m.test(message)) {
    throw new InputError(`${program} failed to convert it: ${message.trim().split("\n").at(-1) || "it was stopped"}`);
  }
}
