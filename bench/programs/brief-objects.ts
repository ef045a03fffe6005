// Short tasks and loops that share a few records. They gain little or nothing from a second worker, and must not lose.
import { joinAll, parallelMap, spawn, task } from 'untied';
import type { Trials } from '../harness/serve.ts';
import type { Floor } from './floors.ts';
import { BRIEF, QUICKSORTED, SWARM } from './inputs.ts';
import { range, sumOf } from './kernels.ts';
import { makePoints, type Point } from './points.ts';

function churn({ east }: Point, seed: number, steps = BRIEF.steps): number {
  let bits = seed + Math.floor(1000 * east);
  for (let step = 0; step < steps; step++) bits = (Math.imul(bits, 31) + step) ^ (bits >>> 7);
  return bits & 255;
}

const sharedPoints = (): Point[] => makePoints(0, BRIEF.shared);
const pick = (points: readonly Point[], index: number): number => churn(points[index % points.length], index);
const picks = (points: readonly Point[], lo: number, hi: number): number =>
  sumOf(range(lo, hi).map((index) => pick(points, index)));

function maps(points: readonly Point[]): number {
  return sumOf(range(0, BRIEF.calls / BRIEF.mapped).map((round) => sumOf(points.map((point) => churn(point, round)))));
}

const pickTask = task(pick);

const spawns = task(async () => {
  const points = sharedPoints();
  const handles = [];
  for (let index = 0; index < BRIEF.calls; index++) handles.push(spawn(pickTask, points, index));
  return sumOf(await joinAll(handles));
});

const calls = task(async () => {
  const points = sharedPoints();
  return sumOf(await Promise.all(range(0, BRIEF.calls).map((index) => pickTask(points, index))));
});

const parallelMaps = task(async () => {
  const points = makePoints(0, BRIEF.mapped);
  let sum = 0;
  for (let round = 0; round < BRIEF.calls / BRIEF.mapped; round++)
    sum += sumOf(await parallelMap(points, (point) => churn(point, round)));
  return sum;
});

interface Span {
  readonly lo: number;
  readonly hi: number;
}

const ORIGIN = { east: 0, north: 0 };
const leafAt = (index: number): number => churn(ORIGIN, index, BRIEF.leafSteps);

function halvesOf({ lo, hi }: Span): Span[] {
  const middle = (lo + hi) >> 1;
  return [
    { lo, hi: middle },
    { lo: middle, hi },
  ];
}

function plainSumOver(span: Span): number {
  if (span.hi - span.lo === 1) return leafAt(span.lo);
  let sum = 0;
  for (const half of halvesOf(span)) sum += plainSumOver(half);
  return sum;
}

/** The compiler can make no plain calls of these children. */
const sumOver = task(async (span: Span): Promise<number> => {
  if (span.hi - span.lo === 1) return leafAt(span.lo);
  let sum = 0;
  for (const child of halvesOf(span).map((half) => sumOver(half))) sum += await child;
  return sum;
});

const moved = (point: Point): Point => ({ east: churn(point, 0, SWARM.stepsOfAPoint) / 256, north: point.east });
const sumOfEasts = (points: readonly Point[]): number => sumOf(points.map(({ east }) => east));

function plainSwarm(lo: number, hi: number): number {
  let points = makePoints(lo, hi);
  for (let step = 0; step < SWARM.steps; step++) points = points.map(moved);
  return sumOfEasts(points);
}

const swarm = task(async () => {
  let points = makePoints(0, SWARM.points);
  for (let step = 0; step < SWARM.steps; step++) points = await parallelMap(points, (point) => moved(point));
  return sumOfEasts(points);
});

const unsorted = (): number[] => range(0, QUICKSORTED).map((index) => Math.sin(index * index));
const below = (list: readonly number[]): number[] => list.filter((value) => value < list[0]);
const above = (list: readonly number[]): number[] => list.filter((value) => value > list[0]);

function plainQuicksort(list: number[]): number[] {
  return list.length < 2 ? list : [...plainQuicksort(below(list)), list[0], ...plainQuicksort(above(list))];
}

const quicksort = task(async (list: number[]): Promise<number[]> => {
  if (list.length < 2) return list;
  const [lower, upper] = await Promise.all([quicksort(below(list)), quicksort(above(list))]);
  return [...lower, list[0], ...upper];
});

const countSorted = task(async () => (await quicksort(unsorted())).length);

const serialPicks = () => ({ run: () => picks(sharedPoints(), 0, BRIEF.calls) });
const picksByHand: Floor = { work: (pair) => pair.sum(picks(sharedPoints(), ...pair.half(0, BRIEF.calls))) };

export const BRIEF_SERIAL: Trials = {
  briefSpawns: serialPicks,
  briefCalls: serialPicks,
  briefTree: () => ({ run: () => plainSumOver({ lo: 0, hi: BRIEF.leaves }) }),
  briefMaps: () => ({ run: () => maps(makePoints(0, BRIEF.mapped)) }),
  swarm: () => ({ run: () => plainSwarm(0, SWARM.points) }),
  quicksort: () => ({ run: () => plainQuicksort(unsorted()).length }),
};

export const BRIEF_FLOORS: Record<string, Floor> = {
  briefSpawns: picksByHand,
  briefCalls: picksByHand,
  briefTree: {
    work(pair) {
      const [lo, hi] = pair.half(0, BRIEF.leaves);
      return pair.sum(plainSumOver({ lo, hi }));
    },
  },
  briefMaps: { work: (pair) => pair.sum(maps(makePoints(...pair.half(0, BRIEF.mapped)))) },
  swarm: { work: (pair) => pair.sum(plainSwarm(...pair.half(0, SWARM.points))) },
  // Each thread sorts the numbers of one sign.
  quicksort: {
    work(pair) {
      const [side] = pair.half(0, 2);
      return pair.sum(plainQuicksort(unsorted().filter((value) => Number(value > 0) === side)).length);
    },
  },
};

export const BRIEF_TRIALS: Trials = {
  briefSpawns: () => ({ run: () => spawns() }),
  briefCalls: () => ({ run: () => calls() }),
  briefTree: () => ({ run: () => sumOver({ lo: 0, hi: BRIEF.leaves }) }),
  briefMaps: () => ({ run: () => parallelMaps() }),
  swarm: () => ({ run: () => swarm() }),
  quicksort: () => ({ run: () => countSorted() }),
};
