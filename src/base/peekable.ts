export const PEEK = Symbol('untied.peek');

/** Has a `get` that gives an op. Compiled code that would wait for that at once asks this way first, and makes none. */
export abstract class Peekable {
  /** Undefined unless the value is at hand. It never throws. */
  abstract [PEEK](index: number): unknown;
}
