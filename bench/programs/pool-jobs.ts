import { sumPairs } from '../../examples/ep.ts';
import { blurRows, RADIUS } from '../../examples/kernels/blur.ts';
import { addProduct, tileRange } from '../../examples/kernels/tiles.ts';
import { digest, serialSubtree } from '../../examples/kernels/uts.ts';
import { relax } from '../../examples/laplace.ts';
import type { TreeJob } from './cuts.ts';
import { GRID, IMAGE_WIDTH, TILES } from './inputs.ts';
import { brightnessOf, parse, renderTile, type Syntax } from './kernels.ts';
import { plainQueens, twinFib } from './recursions.ts';

type Band<E> = Record<'from' | 'to', E> & Record<'lo' | 'hi', number>;

export { plainFib } from './recursions.ts';

export const fib = twinFib;

export function queens([empty, left, right]: number[]): number {
  return plainQueens(empty, left, right);
}

export function subtrees({ tree, depth, roots }: TreeJob): number {
  let nodes = 0;
  for (const root of roots) {
    digest.set(root);
    nodes += serialSubtree(tree, depth);
  }
  return nodes;
}

export function ep([lo, hi]: number[]): number {
  return sumPairs(lo, hi).x;
}

export function tiles({
  a,
  b,
  c,
  lo,
  hi,
}: Record<'a' | 'b' | 'c', Float64Array> & Record<'lo' | 'hi', number>): number {
  const at = (matrix: Float64Array, i: number, j: number): Float64Array => matrix.subarray(...tileRange(TILES, i, j));
  for (let tile = lo; tile < hi; tile++) {
    const i = Math.floor(tile / TILES);
    const j = tile % TILES;
    for (let k = 0; k < TILES; k++) addProduct(at(c, i, j), at(a, i, k), at(b, k, j), 1);
  }
  return 0;
}

export function rows({ from, to, lo, hi }: Band<Float64Array>): number {
  relax(from.subarray((lo - 1) * GRID, (hi + 1) * GRID), to.subarray(lo * GRID, hi * GRID), GRID);
  return 0;
}

export function blur({ from, to, lo, hi }: Band<Uint8Array>): number {
  const top = Math.max(0, lo - RADIUS);
  const around = from.subarray(top * IMAGE_WIDTH, (hi + RADIUS) * IMAGE_WIDTH);
  blurRows(around, to.subarray(lo * IMAGE_WIDTH, hi * IMAGE_WIDTH), IMAGE_WIDTH, lo - top);
  return 0;
}

export function syntaxTree(seed: number): Syntax {
  return parse(seed);
}

export function brightness(pixels: Uint32Array): number {
  return brightnessOf(pixels);
}

export function tile(seed: number): Uint32Array {
  return renderTile(seed);
}

export function increment(value: number): number {
  return value + 1;
}
