/** A byte offset into a node's memory, never 0. */
export type Pointer = number;

/** Words that different threads write lie this far apart: two cache lines, since processors fetch them in pairs. */
export const LINE_WORDS = 32;

export function wordAt(pointer: Pointer): number {
  return pointer >> 2;
}

export function wholeLines(words: number): number {
  return Math.ceil(words / LINE_WORDS) * LINE_WORDS;
}
