// Counts the ways to place n queens so that none attacks another, with no cutoff.
// Work O(n!), span O(n^2).
import { join, parallelReduce, spawn, task } from 'untied';
import { isProgram, readFlags, refuse, verify } from './support/program.ts';

/** The published counts, from n = 0. */
const SOLUTIONS = [1, 1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2680, 14200, 73712, 365596, 2279184, 14772512];

/**
 * Each argument has a bit for each column: those with no queen yet, those that the two diagonals attack in this row,
 * and those still to be tried in this row.
 */
const place = task(async (empty: number, left: number, right: number, untried: number): Promise<number> => {
  for (; untried !== 0; untried &= untried - 1) {
    const queen = untried & -untried;
    if (queen === empty) return 1;
    const nextLeft = (left | queen) << 1;
    const nextRight = (right | queen) >> 1;
    const safe = (empty ^ queen) & ~(nextLeft | nextRight);
    if (safe === 0) continue;
    if (queen === untried) return await place(empty ^ queen, nextLeft, nextRight, safe);
    const below = spawn(place, empty ^ queen, nextLeft, nextRight, safe);
    const beside = await place(empty, left, right, untried ^ queen);
    return (await join(below)) + beside;
  }
  return 0;
});

/** `2 ** n` would give a double, and V8 would then compile all of `place` for doubles. */
function allColumns(n: number): number {
  return (1 << n) - 1;
}

/** A thief of `place` gets all the rest of a row and leaves one queen. A loop gives it half, so it comes less often. */
export const queens = task(async (n: number) => {
  return await parallelReduce(
    0,
    n,
    0,
    (column) => place(allColumns(n), 0, 0, 1 << column),
    (a, b) => a + b,
    { grain: 1 },
  );
});

export function serialQueens(n: number): number {
  return serialPlace(allColumns(n), 0, 0, allColumns(n));
}

function serialPlace(empty: number, left: number, right: number, untried: number): number {
  let count = 0;
  for (; untried !== 0; untried &= untried - 1) {
    const queen = untried & -untried;
    if (queen === empty) return 1;
    const nextLeft = (left | queen) << 1;
    const nextRight = (right | queen) >> 1;
    const safe = (empty ^ queen) & ~(nextLeft | nextRight);
    if (safe !== 0) count += serialPlace(empty ^ queen, nextLeft, nextRight, safe);
  }
  return count;
}

if (isProgram(import.meta.url)) {
  const { n } = readFlags({ n: 13 });
  if (n >= SOLUTIONS.length) refuse(`--n must be below ${SOLUTIONS.length}.`);
  verify(`queens(${n})`, await queens(n), SOLUTIONS[n]);
}
