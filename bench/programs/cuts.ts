// Recursions cut up by hand into jobs, for the pools and for two plain threads.
import { childCount, digest, hashChild, hashRoot, type Tree } from '../../examples/kernels/uts.ts';
import { QUEENS } from './inputs.ts';

const TREE_JOBS = 64;

export function fibJobs(n: number, levels: number): number[] {
  return levels === 0 ? [n] : [...fibJobs(n - 1, levels - 1), ...fibJobs(n - 2, levels - 1)];
}

export function queensJobs(levels: number, empty = (1 << QUEENS) - 1, left = 0, right = 0): number[][] {
  if (levels === 0) return [[empty, left, right]];
  const safe = Array.from({ length: QUEENS }, (_, column) => 1 << column).filter(
    (bit) => bit & empty & ~(left | right),
  );
  return safe.flatMap((queen) => queensJobs(levels - 1, empty ^ queen, (left | queen) << 1, (right | queen) >> 1));
}

export interface TreeJob {
  tree: Tree;
  depth: number;
  roots: number[][];
}

/** Expands the tree level by level until there are enough subtrees. `above` counts the nodes that are in no job. */
export function treeJobs(tree: Tree, subtrees: number): { above: number; jobs: TreeJob[] } {
  hashRoot(tree);
  let frontier = [[...digest]];
  let above = 0;
  let depth = 0;
  for (; frontier.length < subtrees && frontier.length > 0; depth++) {
    above += frontier.length;
    frontier = frontier.flatMap(([a, b, c, d, e]) => {
      digest.set([a, b, c, d, e]);
      return Array.from({ length: childCount(tree, depth) }, (_, child) => {
        hashChild(a, b, c, d, e, child);
        return [...digest];
      });
    });
  }
  const jobs = Array.from({ length: TREE_JOBS }, (_, job) => ({
    tree,
    depth,
    roots: frontier.filter((_, i) => i % TREE_JOBS === job),
  }));
  return { above, jobs };
}

export function ranges(length: number, count: number): number[][] {
  return Array.from({ length: count }, (_, i) => [i, i + 1].map((at) => Math.floor((length * at) / count)));
}
