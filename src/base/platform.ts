/** Bun and Deno report a version of Node too. */
export const PLATFORM = process.versions.bun ? 'Bun' : process.versions.deno ? 'Deno' : 'Node';

/** There a plain load is ordered as an atomic one is, and costs far less. */
export const loadsAreOrdered = process.arch === 'x64';

/** For a word that is read after a store to another. Elsewhere, as on arm64, a plain load may pass that store. */
export function loadInOrder(words: Int32Array, index: number): number {
  return loadsAreOrdered ? words[index] : Atomics.load(words, index);
}
