import { errorCause, OutputError } from "../errors.js";

export function cannotWrite(name: string, error: unknown): OutputError {
  return new OutputError(`cannot write ${name}: ${errorCause(error)}`, { cause: error });
}
