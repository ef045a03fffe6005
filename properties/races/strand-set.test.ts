import fc from 'fast-check';
import { expect, test } from 'vitest';
import { add, has, hasRun, NO_STRANDS, union } from '../../src/tools/check/strand-set.ts';

const LARGEST = 600;
const idsIn = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
const run = fc.tuple(fc.nat(LARGEST / 2), fc.nat(LARGEST / 2)).map(([first, more]) => idsIn(first, first + more));
const ids = fc.array(fc.oneof(run, fc.array(fc.nat(LARGEST))), { maxLength: 3 }).map((parts) => parts.flat());

test('a union of strand sets has what a Set has, and leaves its parts alone', () => {
  const property = fc.property(ids, ids, run, (left, right, wanted) => {
    const [a, b] = [left, right].map((list) => list.reduce(add, NO_STRANDS));
    for (const [set, model] of [
      [union(a, b), new Set([...left, ...right])],
      [a, new Set(left)],
    ]) {
      expect(new Set(idsIn(0, 2 * LARGEST).filter((id) => has(set, id)))).toEqual(model);
      expect(hasRun(set, wanted[0], wanted.at(-1))).toBe(wanted.every((id) => model.has(id)));
    }
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});
