// The serial code of the workloads that are no examples.
import { OBJECTS } from './inputs.ts';
import type { Point } from './points.ts';

export function relax(cells: Float64Array): void {
  for (let i = 0; i < cells.length; i++) cells[i] = Math.sqrt(cells[i] + 2);
}

export function keepBusy(milliseconds: number): number {
  for (const end = performance.now() + milliseconds; performance.now() < end; );
  return 1;
}

export const SMALL_PART = 1000;

export function halves(points: readonly Point[], middle: number): Point[][] {
  return [points.filter(({ east }) => east < middle), points.filter(({ east }) => east >= middle)];
}

export function countByHalves(points: readonly Point[], lo: number, hi: number): number {
  if (points.length < SMALL_PART) return points.length;
  const middle = (lo + hi) / 2;
  const [left, right] = halves(points, middle);
  return countByHalves(left, lo, middle) + countByHalves(right, middle, hi);
}

export type Tree = { left: Tree; right: Tree } | null;

export function growTree(depth: number): Tree {
  return depth === 0 ? null : { left: growTree(depth - 1), right: growTree(depth - 1) };
}

export function sizeOf(tree: Tree): number {
  return tree === null ? 0 : 1 + sizeOf(tree.left) + sizeOf(tree.right);
}

export function range(lo: number, hi: number): number[] {
  return Array.from({ length: hi - lo }, (_, i) => lo + i);
}

export function scoreRecord(id: number): { id: number; score: number; name: string } {
  let score = id;
  for (let i = 0; i < 300; i++) score = (score * 31 + i) % 1_000_003;
  return { id, score, name: `item ${score}` };
}

export const SMALL_LIST = 2048;

export function mergeLists(a: ArrayLike<number>, b: ArrayLike<number>): number[] {
  const merged = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    merged.push(j === b.length || (i < a.length && a[i] <= b[j]) ? a[i++] : b[j++]);
  }
  return merged;
}

export function sortList(list: readonly number[]): number[] {
  if (list.length < SMALL_LIST) return list.toSorted((a, b) => a - b);
  return mergeLists(sortList(list.slice(0, list.length >> 1)), sortList(list.slice(list.length >> 1)));
}

export interface Syntax {
  type: string;
  start: number;
  end: number;
  name: string;
  children: Syntax[];
}

const SYNTAX_TYPES = ['Identifier', 'CallExpression', 'BlockStatement', 'Literal', 'MemberExpression'];

/** Stands for a parser: some thousand nodes, with a microsecond or two of work for each. */
export function parse(seed: number, depth = 7): Syntax {
  const { score, name } = scoreRecord(seed);
  const children = depth === 1 ? [] : [1, 2, 3].map((nth) => parse(score + nth, depth - 1));
  return { type: SYNTAX_TYPES[score % SYNTAX_TYPES.length], start: seed, end: score, name, children };
}

const TILE_SIDE = 256;

/** Stands for a renderer: 256 KiB of pixels, with some nanoseconds of work for each. */
export function renderTile(seed: number): Uint32Array {
  const pixels = new Uint32Array(TILE_SIDE ** 2);
  for (let y = 0; y < TILE_SIDE; y++) {
    for (let x = 0; x < TILE_SIDE; x++) pixels[y * TILE_SIDE + x] = 255 * (1 + Math.sin(x * y * 0.001 + seed));
  }
  return pixels;
}

export function makeTiles(): Uint32Array[] {
  return range(0, OBJECTS.tiles).map(renderTile);
}

export function brightnessOf(pixels: Uint32Array): number {
  let sum = 0;
  for (let i = 0; i < pixels.length; i++) sum += Math.log1p(pixels[i]);
  return sum;
}

export function sumOf(numbers: readonly number[]): number {
  return numbers.reduce((sum, each) => sum + each, 0);
}

export function sumOfCorners(tiles: readonly Uint32Array[]): number {
  return tiles.reduce((sum, pixels) => sum + pixels[0] + pixels[pixels.length - 1], 0);
}

export function sumOfEnds(trees: readonly Syntax[]): number {
  return trees.reduce((sum, { end, children }) => sum + end + sumOfEnds(children), 0);
}
