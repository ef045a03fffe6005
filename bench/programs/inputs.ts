// The sizes and inputs that all contenders share.
import { testImage } from '../../examples/kernels/blur.ts';
import { randomDoubles } from '../../examples/kernels/nas-random.ts';
import { cellIndex, TILE, TILE_CELLS } from '../../examples/kernels/tiles.ts';

export const FIB = 40;
export const QUEENS = 13;
export const EP_SCALE = 24;
export const TILES = 16;
export const GRID = 4096;
export const GRID_STEPS = 20;
export const GRID_PROBE = GRID * (GRID / 2) + 7;
export const SORTED = 2 ** 24;
/** Vertices, and the edges of each. */
export const GRAPH = [200_000, 8] as const;
export const FFT_SIDE = 1024;
export const SPARSE_BLOCKS = 36;
const KEYS = 4_000_000;
export const BULK = 2 ** 23;
export const SMALL_JOBS = 50_000;
export const JOBS_AT_ONCE = 1000;
export const ROUND_TRIPS = 5000;

export const SHORT_LOOPS = [20_000, 200_000, 2_000_000];
/** Children, and the milliseconds of each. */
export const FLAT_SPAWNS = [
  [6000, 0.1],
  [30_000, 0.02],
  [600, 1],
];
export const OBJECTS = {
  captured: 100_000,
  passes: 5,
  divided: 200_000,
  treeDepth: 21,
  records: 300_000,
  listed: 1_000_000,
  /** Loops over points that are frozen before the clock starts. */
  frozenPasses: 20,
  syntaxTrees: 600,
  tiles: 500,
};
/** Each call takes some tens of microseconds. */
export const BRIEF = { calls: 20_000, steps: 20_000, shared: 200, mapped: 10, leaves: 200_000, leafSteps: 2000 };
/** A simulation, each of whose steps takes some milliseconds. */
export const SWARM = { points: 1000, steps: 100, stepsOfAPoint: 4000 };
export const QUICKSORTED = 300_000;
export const K_MEANS = { points: 500_000, k: 32, steps: 10 };
export const BODIES = 50_000;
export const IMAGE_WIDTH = 3000;

/** How often each loop on one core is called, and on what. */
export const ONE_CORE = {
  products: 50,
  sweeps: 2000,
  side: 256,
  tileProducts: 2000,
  blurs: 4,
  width: 1000,
  calls: 5_000_000,
};

export function oneCoreInputs() {
  return { doubles: randomDoubles(ONE_CORE.side ** 2), image: new Uint8Array(testImage(ONE_CORE.width)) };
}

export function stepsOfLoop(length: number): number {
  return 1e8 / length;
}

/** One entry for each such workload, under its name. */
export function shortLoops<T>(make: (length: number, steps: number) => T): Record<string, T> {
  return Object.fromEntries(SHORT_LOOPS.map((length) => [`loop${length}`, make(length, stepsOfLoop(length))]));
}

export function flatSpawns<T>(make: (children: number, milliseconds: number) => T): Record<string, T> {
  return Object.fromEntries(
    FLAT_SPAWNS.map(([children, milliseconds]) => [`flat${children}`, make(children, milliseconds)]),
  );
}

export function randomList(): number[] {
  return Array.from(randomDoubles(OBJECTS.listed));
}

export function sharedDoubles(length: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(8 * length));
}

export function inShared<E extends Float64Array | Int32Array>(values: E): E {
  const copy = new (values.constructor as new (buffer: SharedArrayBuffer) => E)(
    new SharedArrayBuffer(values.byteLength),
  );
  copy.set(values);
  return copy;
}

export function matrices(): Float64Array[] {
  return [314159265, 271828183].map((seed) => randomDoubles(TILES * TILES * TILE_CELLS, seed));
}

export const randomKeys = (): Float64Array => randomDoubles(KEYS);
export const randomIntegers = (): Uint32Array => new Uint32Array(randomKeys().map((fraction) => fraction * 2 ** 32));
export const randomSignal = (): Float64Array => randomDoubles(2 * FFT_SIDE ** 2);

export function dominantMatrix(): Float64Array {
  const [matrix] = matrices();
  for (let i = 0; i < TILES * TILE; i++) matrix[cellIndex(TILES, i, i)] += TILES * TILE;
  return matrix;
}

/** It depends on the order of the values. */
export function checksum(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i] * (1 + (i % 1021));
  return sum;
}

type Increment = (value: number) => Promise<number>;

export async function inBatches(increment: Increment): Promise<number> {
  let sum = 0;
  for (let done = 0; done < SMALL_JOBS; done += JOBS_AT_ONCE) {
    for (const value of await Promise.all(Array.from({ length: JOBS_AT_ONCE }, (_, i) => increment(i)))) sum += value;
  }
  return sum;
}

export async function oneByOne(increment: Increment): Promise<number> {
  let value = 0;
  for (let trip = 0; trip < ROUND_TRIPS; trip++) value = await increment(value);
  return value;
}
