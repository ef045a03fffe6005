export type Run = [lo: number, hi: number];

/** The iterations that one node is to run. */
export type Share = [node: number, runs: Run[]];

/** Gives the node for an element, and the index after the elements that follow it there. */
export type Ownership = (index: number) => { node: number; end: number };

/** A cyclic layout may change its owner more often than is worth following. */
const MOST_RUNS = 4096;

/**
 * Lays the range of a loop over an array of `elements`, and cuts it where the owner changes. It cuts only at multiples
 * of `unit` iterations, and each unit goes with the element under its middle.
 */
export function sharesOf([lo, hi]: Run, unit: number, elements: number, ownership: Ownership): Share[] {
  const units = Math.ceil((hi - lo) / unit);
  const elementsPerUnit = (elements * unit) / (hi - lo);
  const shortest = Math.ceil(units / MOST_RUNS);
  const shares = new Map<number, Run[]>();
  for (let first = 0; first < units; ) {
    const { node, end } = ownership(Math.min(Math.floor((first + 0.5) * elementsPerUnit), elements - 1));
    const next = end === elements ? units : Math.max(first + shortest, Math.ceil(end / elementsPerUnit - 0.5));
    const run: Run = [lo + first * unit, Math.min(lo + next * unit, hi)];
    const runs = shares.get(node) ?? [];
    const previous = runs.at(-1);
    if (previous?.[1] === run[0]) previous[1] = run[1];
    else runs.push(run);
    shares.set(node, runs);
    first = next;
  }
  return [...shares];
}
