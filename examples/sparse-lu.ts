// LU factorisation of a block-sparse matrix in place, with one small shared array for each 40 x 40 block.
// Work O(b^3) blocks at worst, span O(b log b). Blocks that fill in are allocated on the way.
import { alloc, joinAll, type SharedArray, share, spawn, task } from 'untied';
import { type Blocks, CELLS, SIDE, sparseMatrix, subtractProduct } from './kernels/blocks.ts';
import { eliminate } from './kernels/eliminate.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Block = SharedArray<Float64Array>;

const finish = task(async (target: Block, pivot: Block, isInColumn: boolean, isInRow: boolean) => {
  const block = await target.update();
  const diagonal = isInColumn && isInRow ? block : await pivot.read();
  eliminate(block, isInColumn ? block : diagonal, isInRow ? block : diagonal, SIDE);
});

const subtract = task(async (target: Block, left: Block, right: Block) => {
  subtractProduct(await target.update(), await left.read(), await right.read());
});

/** The later blocks of row and of column `k` that are there, each with its index. */
export function edgesOf<Part>(blocks: Blocks<Part>, k: number) {
  const later = (list: (Part | undefined)[]) => list.flatMap((part, at) => (at > k && part ? [{ at, part }] : []));
  return { column: later(blocks.map((row) => row[k])), row: later(blocks[k]) };
}

/** Gives the factors, with the blocks that have filled in. */
export const sparseLu = task(async (matrix: Blocks<Block>) => {
  const blocks = matrix.map((row) => [...row]);
  for (let k = 0; k < blocks.length; k++) {
    const pivot = blocks[k][k] as Block;
    const { row, column } = edgesOf(blocks, k);
    await finish(pivot, pivot, true, true);
    const edges = [];
    for (const { part } of row) edges.push(spawn(finish, part, pivot, false, true));
    for (const { part } of column) edges.push(spawn(finish, part, pivot, true, false));
    await joinAll(edges);
    const updates = [];
    for (const left of column) {
      for (const right of row) {
        blocks[left.at][right.at] ??= await alloc(Float64Array, CELLS);
        updates.push(spawn(subtract, blocks[left.at][right.at] as Block, left.part, right.part));
      }
    }
    await joinAll(updates);
  }
  return blocks;
});

export function serialSparseLu(blocks: Blocks<Float64Array>): Blocks<Float64Array> {
  for (let k = 0; k < blocks.length; k++) {
    const pivot = blocks[k][k] as Float64Array;
    const { row, column } = edgesOf(blocks, k);
    eliminate(pivot, pivot, pivot, SIDE);
    for (const { part } of row) eliminate(part, pivot, part, SIDE);
    for (const { part } of column) eliminate(part, part, pivot, SIDE);
    for (const left of column) {
      for (const right of row) {
        blocks[left.at][right.at] ??= new Float64Array(CELLS);
        subtractProduct(blocks[left.at][right.at] as Float64Array, left.part, right.part);
      }
    }
  }
  return blocks;
}

export function shareBlocks(blocks: Blocks<Float64Array>): Promise<Blocks<Block>> {
  return Promise.all(blocks.map((row) => Promise.all(row.map((block) => block && share(block)))));
}

/** The cells of the blocks that are there, in order. */
export async function cellsOf(blocks: Blocks<Block>): Promise<number[]> {
  return (await Promise.all(blocks.flat().map((block) => (block ? block.toArray() : [])))).flatMap((cells) => [
    ...cells,
  ]);
}

if (isProgram(import.meta.url)) {
  const { blocks } = readFlags({ blocks: 36 });
  const factors = await sparseLu(await shareBlocks(sparseMatrix(blocks)));
  const expected = serialSparseLu(sparseMatrix(blocks)).flatMap((row) => row.flatMap((block) => [...(block ?? [])]));
  verifyAll('factors', await cellsOf(factors), expected);
}
