// The trees of the Unbalanced Tree Search suite. A node is a SHA-1 digest, held as five 32-bit words.

export type Tree = { seed: number; branching: number; nodes?: number } & (
  | { shape: 'geometric'; depth: number }
  | { shape: 'binomial'; chance: number; children: number }
);

/** `nodes` is the published size. */
export const TREES: Record<string, Tree> = {
  T1: { shape: 'geometric', seed: 19, branching: 4, depth: 10, nodes: 4130071 },
  T3: { shape: 'binomial', seed: 42, branching: 2000, chance: 0.124875, children: 8, nodes: 4112897 },
  T3L: { shape: 'binomial', seed: 7, branching: 2000, chance: 0.200014, children: 5, nodes: 111345631 },
  small: { shape: 'geometric', seed: 19, branching: 4, depth: 5 },
};

/** The node that was hashed last. Each worker has its own, so read it before the next wait. */
export const digest = new Int32Array(5);
const words = new Int32Array(80);

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

/** SHA-1 of the first `length` of `words`. For one short block this is far quicker than a call into node:crypto. */
function hash(length: number): void {
  const w = words;
  w[length] = 1 << 31;
  for (let i = length + 1; i < 15; i++) w[i] = 0;
  w[15] = 32 * length;
  for (let i = 16; i < 80; i++) w[i] = rotate(w[i - 3] ^ w[i - 8] ^ w[i - 14] ^ w[i - 16], 1);
  let a = 0x67452301;
  let b = 0xefcdab89 | 0;
  let c = 0x98badcfe | 0;
  let d = 0x10325476;
  let e = 0xc3d2e1f0 | 0;
  for (let i = 0; i < 80; i++) {
    let mixed: number;
    if (i < 20) mixed = ((d ^ (b & (c ^ d))) + 0x5a827999) | 0;
    else if (i < 40) mixed = ((b ^ c ^ d) + 0x6ed9eba1) | 0;
    else if (i < 60) mixed = (((b & c) | (d & (b | c))) + 0x8f1bbcdc) | 0;
    else mixed = ((b ^ c ^ d) + 0xca62c1d6) | 0;
    const next = (rotate(a, 5) + mixed + e + w[i]) | 0;
    e = d;
    d = c;
    c = rotate(b, 30);
    b = a;
    a = next;
  }
  digest[0] = a + 0x67452301;
  digest[1] = b + 0xefcdab89;
  digest[2] = c + 0x98badcfe;
  digest[3] = d + 0x10325476;
  digest[4] = e + 0xc3d2e1f0;
}

export function hashRoot(tree: Tree): void {
  words.set([0, 0, 0, 0, tree.seed]);
  hash(5);
}

export function hashChild(a: number, b: number, c: number, d: number, e: number, child: number): void {
  words[0] = a;
  words[1] = b;
  words[2] = c;
  words[3] = d;
  words[4] = e;
  words[5] = child;
  hash(6);
}

/** How many children the node in `digest` has. */
export function childCount(tree: Tree, depth: number): number {
  const u = (digest[4] & 0x7fffffff) / 2 ** 31;
  if (tree.shape === 'binomial') {
    if (depth === 0) return tree.branching;
    return u < tree.chance ? tree.children : 0;
  }
  if (depth === tree.depth) return 0;
  return Math.min(100, Math.floor(Math.log(1 - u) / Math.log(1 - 1 / (1 + tree.branching))));
}

/** Plain recursion, for which T3L is too deep. */
export function serialUts(tree: Tree): number {
  hashRoot(tree);
  return serialSubtree(tree, 0);
}

/** Counts the node in `digest` and all below it. */
export function serialSubtree(tree: Tree, depth: number): number {
  const children = childCount(tree, depth);
  const a = digest[0];
  const b = digest[1];
  const c = digest[2];
  const d = digest[3];
  const e = digest[4];
  let nodes = 1;
  for (let child = 0; child < children; child++) {
    hashChild(a, b, c, d, e, child);
    nodes += serialSubtree(tree, depth + 1);
  }
  return nodes;
}
