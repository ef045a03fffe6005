// Unbalanced Tree Search: counts a tree whose shape is known only by walking it, with no cutoff.
// Work O(nodes), span O(depth).
import { join, spawn, task } from 'untied';
import { childCount, digest, hashChild, hashRoot, serialUts, TREES, type Tree } from './kernels/uts.ts';
import { choose, isProgram, readFlags, verify } from './support/program.ts';

/** Counts the subtrees, rooted at `depth`, of the children from `lo` to `hi` of the node with the words `a` to `e`. */
const search = task(
  async (
    tree: Tree,
    depth: number,
    lo: number,
    hi: number,
    a: number,
    b: number,
    c: number,
    d: number,
    e: number,
  ): Promise<number> => {
    if (hi - lo > 1) {
      const middle = (lo + hi) >> 1;
      const left = spawn(search, tree, depth, lo, middle, a, b, c, d, e);
      const right = await search(tree, depth, middle, hi, a, b, c, d, e);
      return (await join(left)) + right;
    }
    hashChild(a, b, c, d, e, lo);
    const children = childCount(tree, depth);
    if (children === 0) return 1;
    return 1 + (await search(tree, depth + 1, 0, children, digest[0], digest[1], digest[2], digest[3], digest[4]));
  },
);

export const uts = task(async (tree: Tree) => {
  hashRoot(tree);
  const children = childCount(tree, 0);
  const [a, b, c, d, e] = digest;
  return children === 0 ? 1 : 1 + (await search(tree, 1, 0, children, a, b, c, d, e));
});

if (isProgram(import.meta.url)) {
  const flags = readFlags({ tree: 'T1' });
  const tree = choose('tree', flags.tree, TREES);
  verify(`nodes of ${flags.tree}`, await uts(tree), tree.nodes ?? serialUts(tree));
}
