// Sets of strand numbers that never change. They are binary tries which share their nodes, so a union costs only as
// much as the two sets differ, and a run of joined strands takes one node.

const LEAF_BITS = 5;
const NONE = 0;
const ALL = -1;

/** At height 0, one bit for each of 32 strands. Higher up, `NONE`, `ALL` or two halves. */
type Trie = number | { readonly low: Trie; readonly high: Trie };

export interface StrandSet {
  readonly height: number;
  readonly trie: Trie;
}

export const NO_STRANDS: StrandSet = { height: 0, trie: NONE };

export function has({ height, trie }: StrandSet, id: number): boolean {
  if (id >= sizeAt(height)) return false;
  let node = trie;
  for (let bit = height + LEAF_BITS - 1; typeof node !== 'number'; bit--)
    node = (id >>> bit) & 1 ? node.high : node.low;
  return ((node >>> id) & 1) === 1;
}

/** Whether it has every number from `first` to `last`, both included. */
export function hasRun({ height, trie }: StrandSet, first: number, last: number): boolean {
  return last < sizeAt(height) && covers(trie, height, first, last);
}

export function add(set: StrandSet, id: number): StrandSet {
  let { height } = set;
  while (id >= sizeAt(height)) height++;
  return { height, trie: withBit(raised(set, height), height, id) };
}

export function union(a: StrandSet, b: StrandSet): StrandSet {
  if (a === b) return a;
  const height = Math.max(a.height, b.height);
  const trie = merged(raised(a, height), raised(b, height));
  if (trie === a.trie && height === a.height) return a;
  return trie === b.trie && height === b.height ? b : { height, trie };
}

function sizeAt(height: number): number {
  return 1 << (height + LEAF_BITS);
}

function branch(low: Trie, high: Trie): Trie {
  return low === high && (low === ALL || low === NONE) ? low : { low, high };
}

function raised(set: StrandSet, height: number): Trie {
  let { trie } = set;
  for (let reached = set.height; reached < height; reached++) trie = branch(trie, NONE);
  return trie;
}

function withBit(trie: Trie, height: number, id: number): Trie {
  if (height === 0) return (trie as number) | (1 << id);
  const low = typeof trie === 'number' ? trie : trie.low;
  const high = typeof trie === 'number' ? trie : trie.high;
  const isHigh = (id & sizeAt(height - 1)) !== 0;
  return isHigh ? branch(low, withBit(high, height - 1, id)) : branch(withBit(low, height - 1, id), high);
}

function merged(a: Trie, b: Trie): Trie {
  if (a === b || a === ALL || b === NONE) return a;
  if (b === ALL || a === NONE) return b;
  if (typeof a === 'number' || typeof b === 'number') return (a as number) | (b as number);
  const low = merged(a.low, b.low);
  const high = merged(a.high, b.high);
  if (low === a.low && high === a.high) return a;
  return low === b.low && high === b.high ? b : branch(low, high);
}

function covers(trie: Trie, height: number, first: number, last: number): boolean {
  if (typeof trie === 'number') {
    const wanted = height === 0 ? (ALL << first) & (ALL >>> (31 - last)) : ALL;
    return (trie & wanted) === wanted;
  }
  const half = sizeAt(height - 1);
  if (first < half && !covers(trie.low, height - 1, first, Math.min(last, half - 1))) return false;
  return last < half || covers(trie.high, height - 1, Math.max(first - half, 0), last - half);
}
