// Measurements that need one process each. It prints JSON for the probe that the first argument names.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import {
  alloc,
  barrier,
  isMain,
  join,
  joinAll,
  run,
  type SharedArray,
  share,
  spawn,
  spawnAt,
  stats,
  task,
  topology,
} from 'untied';
import { cg, type SharedMatrix, shareMatrix } from '../../examples/cg.ts';
import { fib } from '../../examples/fib.ts';
import { CLASSES, makeMatrix, type Problem } from '../../examples/kernels/cg.ts';
import { TREES } from '../../examples/kernels/uts.ts';
import { uts } from '../../examples/uts.ts';
import { median } from '../harness/race.ts';
import { BULK } from './inputs.ts';

type Doubles = SharedArray<Float64Array>;

const MILLION = 1_000_000;
const ROUNDS = 15;

function liveHeapBytes(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return getHeapStatistics().used_heap_size;
}

function peakBytes(): number {
  return 1024 * process.resourceUsage().maxRSS;
}

async function timed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function expectEqual(actual: number, expected: number | undefined, tolerance = 0): void {
  if (!(Math.abs(actual - Number(expected)) <= tolerance * Math.abs(actual)))
    throw new Error(`${actual} is not ${expected}.`);
}

const heapUnderChain = task(async (n: number): Promise<number> => {
  if (n === 0) return liveHeapBytes();
  const below = spawn(heapUnderChain, n - 1);
  return await join(below);
});

const waitAt = task(async (gate: Awaited<ReturnType<typeof barrier>>) => await gate.wait());

const heapAtBarrier = task(async (n: number) => {
  const gate = await barrier(n + 1);
  for (let i = 0; i < n; i++) spawn(waitAt, gate);
  const bytes = liveHeapBytes();
  await gate.wait();
  return bytes;
});

function sumOf(values: Readonly<Float64Array>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

/** The first pass brings the ones into the processor's cache. */
function timeSum(ones: Readonly<Float64Array>): number {
  expectEqual(sumOf(ones), ones.length);
  const start = performance.now();
  expectEqual(sumOf(ones), ones.length);
  return performance.now() - start;
}

const sumByGet = task(async (array: Doubles) => {
  let sum = 0;
  for (let i = 0; i < array.length; i++) sum += await array.get(i);
  return sum;
});

const fillWithOnes = task(async (array: Doubles) => {
  (await array.write()).fill(1);
});

async function onesOnLastNode(length: number): Promise<Doubles> {
  const node = topology().nodes - 1;
  const array = await alloc(Float64Array, length, { layout: { node }, migrate: false });
  await spawnAt(node, fillWithOnes, array);
  return array;
}

const access = task(async (array: Doubles) => {
  const view = await array.read();
  const raw = view.slice();
  const times: Record<'view' | 'raw' | 'get', number[]> = { view: [], raw: [], get: [] };
  for (let round = 0; round < 5 * ROUNDS; round++) {
    times.view.push(timeSum(view));
    times.raw.push(timeSum(raw));
    const start = performance.now();
    expectEqual(await sumByGet(array), array.length);
    times.get.push(performance.now() - start);
  }
  return {
    viewRatio: median(times.view) / median(times.raw),
    getNanoseconds: (1e6 * median(times.get)) / array.length,
  };
});

const timeRead = task(async (array: Doubles) => {
  const start = performance.now();
  const view = await array.read();
  const milliseconds = performance.now() - start;
  expectEqual(sumOf(view), array.length);
  return milliseconds;
});

const identity = task((value: number) => value);

const flatLoop = task(async (count: number) => {
  const handles = [];
  for (let i = 0; i < count; i++) handles.push(spawn(identity, 1));
  return (await joinAll(handles)).length;
});

async function medianOf(rounds: number, measure: () => Promise<number>): Promise<number> {
  const values: number[] = [];
  while (values.length < rounds) values.push(await measure());
  return median(values);
}

async function solve(problem: Problem, matrix: SharedMatrix): Promise<object> {
  await cg({ ...problem, iterations: 2 }, matrix, false);
  const before = await stats();
  const time = await timed(async () => expectEqual(await cg(problem, matrix, false), problem.zeta, 1e-10));
  const fetched = (await stats()).bytesFetched - before.bytesFetched;
  const data = matrix.values.length;
  return { time, fetched, work: data * problem.iterations, data, memory: peakBytes() };
}

const PROBES: Record<string, (size: string) => Promise<unknown>> = {
  fibMemory: (n) => fib(Number(n)).then(peakBytes),
  async waiting() {
    const empty = await heapUnderChain(0);
    const chain = ((await heapUnderChain(MILLION)) - empty) / MILLION;
    return { chain, barrier: ((await heapAtBarrier(MILLION)) - empty) / MILLION };
  },
  access: async () => await spawnAt(0, access, await onesOnLastNode(2 ** 18)),
  /** In MiB/s. Each round has a new array, since the owner soon sends one that is read again ahead of its reader. */
  async bulkRead() {
    const measure = async (): Promise<number> => {
      const array = await onesOnLastNode(BULK);
      const milliseconds = await spawnAt(0, timeRead, array);
      await array.free();
      return (8 * BULK) / 2 ** 20 / (milliseconds / 1000);
    };
    await medianOf(ROUNDS, measure);
    return await medianOf(ROUNDS, measure);
  },
  flatLoop: (count) =>
    medianOf(ROUNDS, () => timed(async () => expectEqual(await flatLoop(Number(count)), Number(count)))),
  cancel: () =>
    medianOf(ROUNDS, async () => {
      const signal = AbortSignal.timeout(100);
      const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
      const outcome = run(fib, [60], { signal }).catch(() => {});
      await aborted;
      return await timed(() => outcome);
    }),
  cg: async (name) => await solve(CLASSES[name], await shareMatrix(makeMatrix(CLASSES[name]))),
  async remoteMatrix() {
    const { starts, columns, values } = makeMatrix(CLASSES.W);
    const options = { layout: { node: 0 } };
    const matrix = {
      starts: await share(starts, options),
      columns: await share(columns, options),
      values: await share(values, options),
    };
    return await solve(CLASSES.W, matrix);
  },
  async uts(name) {
    await uts(TREES.T3);
    const time = await medianOf(3, () => timed(async () => expectEqual(await uts(TREES[name]), TREES[name].nodes)));
    return { time, work: TREES[name].nodes, data: TREES[name].nodes, memory: peakBytes() };
  },
};

if (isMain) console.log(JSON.stringify(await PROBES[process.argv[2]](process.argv[3])));
