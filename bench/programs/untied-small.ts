// Short loops, flat loops of spawns and ordinary objects, as people first write them.
import { alloc, join, joinAll, parallelFor, parallelMap, type SharedArray, spawn, task } from 'untied';
import type { Trials } from '../harness/serve.ts';
import { checksum, flatSpawns, OBJECTS, randomList, shortLoops } from './inputs.ts';
import * as kernels from './kernels.ts';
import { makePoints, type Point, spreadInPasses } from './points.ts';

const { halves, keepBusy, mergeLists, range, relax, SMALL_LIST, SMALL_PART, scoreRecord, sizeOf, sortList } = kernels;

const sweeps = task(async (cells: SharedArray<Float64Array>, count: number) => {
  for (let step = 0; step < count; step++) {
    await parallelFor(0, cells.length, async (lo, hi) => relax(await cells.update(lo, hi)), { near: cells });
  }
});

const busy = task((milliseconds: number) => keepBusy(milliseconds));

const flat = task(async (count: number, milliseconds: number) => {
  const handles = [];
  for (let i = 0; i < count; i++) handles.push(spawn(busy, milliseconds));
  return (await joinAll(handles)).length;
});

const passes = task(() => spreadInPasses(makePoints(0, OBJECTS.captured), OBJECTS.passes));

const count = task(async (points: Point[], lo: number, hi: number): Promise<number> => {
  if (points.length < SMALL_PART) return points.length;
  const middle = (lo + hi) / 2;
  const [left, right] = halves(points, middle);
  const first = spawn(count, left, lo, middle);
  return (await count(right, middle, hi)) + (await join(first));
});

const countAll = task(() => count(makePoints(0, OBJECTS.divided), 0, 1));

const tree = task(async (depth: number): Promise<kernels.Tree> => {
  if (depth === 0) return null;
  const left = spawn(tree, depth - 1);
  const right = await tree(depth - 1);
  return { left: await join(left), right };
});

const treeSize = task(async () => sizeOf(await tree(OBJECTS.treeDepth)));

const records = task(async () => (await parallelMap(range(0, OBJECTS.records), (id) => scoreRecord(id))).length);

const mergeSort = task(async (list: number[]): Promise<number[]> => {
  if (list.length < SMALL_LIST) return sortList(list);
  const left = spawn(mergeSort, list.slice(0, list.length >> 1));
  const right = await mergeSort(list.slice(list.length >> 1));
  return mergeLists(await join(left), right);
});

export const SMALL_TRIALS: Trials = {
  ...shortLoops((length, steps) => async () => {
    const cells = await alloc(Float64Array, length);
    await sweeps(cells, 1);
    return { run: () => sweeps(cells, steps), answer: () => cells.get(length - 1) };
  }),
  ...flatSpawns((children, milliseconds) => () => ({ run: () => flat(children, milliseconds) })),
  captured: () => ({ run: () => passes() }),
  divided: () => ({ run: () => countAll() }),
  tree: () => ({ run: () => treeSize() }),
  records: () => ({ run: () => records() }),
  mergeSort() {
    const list = randomList();
    return { run: () => mergeSort(list), answer: checksum };
  },
};
