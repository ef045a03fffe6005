// The potential energy of n bodies, by a Barnes-Hut walk over a quadtree of ordinary objects. The tree is frozen, so each
// worker copies it once. Work O(n log n), span O(sqrt n log n) once the tree is built.
import { freeze, parallelReduce, task } from 'untied';
import { type Body, buildTree, type Cell, randomBodies, sumOfPotentials } from './kernels/barnes-hut.ts';
import { isProgram, readFlags, verify } from './support/program.ts';

export const potentialEnergy = task(async ({ bodies, tree }: { bodies: readonly Body[]; tree: Cell | null }) =>
  parallelReduce(
    0,
    bodies.length,
    0,
    (lo, hi) => sumOfPotentials(bodies, tree, lo, hi),
    (left, right) => left + right,
  ),
);

if (isProgram(import.meta.url)) {
  const { n } = readFlags({ n: 50_000 });
  const bodies = randomBodies(n);
  const world = freeze({ bodies, tree: buildTree(bodies) });
  verify('potential energy', await potentialEnergy(world), sumOfPotentials(bodies, world.tree, 0, n), 1e-9);
}
