/**
 * V8 compiles a function for the layouts of the objects that it has met, and starts again at each new one. So the
 * inference keeps to one layout for each kind of object. `node --trace-generalization` lists the fields that do not.
 */

const HALF = 0.5;

/** The first value of a field that will also hold fractions. A literal 0 would lay it out for whole numbers alone. */
export const REAL_ZERO: number = HALF - HALF;

class Uniform {}

/** A copy that shares its layout with all others that have the same keys, which a spread's copies do not. */
export function uniform<Fields extends object>(fields: Fields): Fields {
  return Object.assign(new Uniform(), fields);
}
