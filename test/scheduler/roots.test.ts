import { expect, test } from 'vitest';
import { simulatedRuntime } from '../../properties/simulation/runtime.ts';
import { steadyTiming } from '../../properties/simulation/timing.ts';
import { Future } from '../../src/base/future.ts';
import { internalTask } from '../../src/modules/registry.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { rootsOf } from '../../src/scheduler/roots.ts';
import { SLICE_MILLISECONDS } from '../../src/scheduler/turns/turn-policy.ts';
import { startTask } from '../../src/thread/tasks.ts';
import { currentThread } from '../../src/thread/thread.ts';

const whereAmI = internalTask('roots.whereAmI', { kind: 'plain', native: () => currentThread().index });

let sleeper = 0;

const sleeps = internalTask('roots.sleeps', {
  kind: 'generator',
  *native() {
    const timer = new Future();
    sleeper = currentThread().index;
    currentThread().clock.after(1e6, () => timer.resolve(undefined));
    yield* timer;
  },
});

test.each([1, 2, 3])('on %i workers, a root is overtaken by no more than were ahead of it or beside it', (workers) => {
  const CLIENTS = 20;
  const timing = { ...steadyTiming, step: (_node, thread) => (thread >= FIRST_WORKER ? 5 : 0.01) };
  const cluster = simulatedRuntime({ nodes: 1, workers, timing });
  const overtaken = [];
  const call = () => {
    const before = overtaken.length;
    startTask(whereAmI, []).subscribe(() => overtaken.push(overtaken.length - before) <= 1000 - CLIENTS && call());
  };
  for (let client = 0; client < CLIENTS; client++) cluster.on(cluster.main, call);
  cluster.runUntil(() => overtaken.length === 1000);
  expect(Math.max(...overtaken)).toBeLessThanOrEqual(CLIENTS + 2 * workers);
});

test.each([2, 3])('on %i workers, a new root goes to an idle one on which no task waits', (workers) => {
  for (let seed = 1; seed <= 30; seed++) {
    const cluster = simulatedRuntime({ nodes: 1, workers, seed });
    cluster.on(cluster.main, () => startTask(sleeps, []));
    for (let root = 0; root < 3; root++) {
      cluster.runFor(100_000);
      expect(sleeper).not.toBe(0);
      expect(
        cluster.run(cluster.main, () => startTask(whereAmI, [])),
        `seed ${seed}`,
      ).not.toBe(sleeper);
    }
    sleeper = 0;
    cluster.recycle();
  }
});

const echo = internalTask('roots.echo', { kind: 'plain', native: (value) => value });
const liveBlocks = (cluster) => cluster.memories.reduce((sum, { heap }) => sum + heap.liveBlocks(), 0);

test.each([1, 2])('on %i nodes, arguments and results of every size cross unchanged, and leave nothing', (nodes) => {
  const cluster = simulatedRuntime({ nodes, workers: 2 });
  const simple = [0, -0, 7, -(2 ** 40), 0.1, Number.NaN, true, false, undefined];
  for (const value of [...simple, null, '', 7n, { list: [1, 'a'] }, 'long'.repeat(1000)]) {
    expect(cluster.run(cluster.main, () => startTask(echo, [value]))).toStrictEqual(value);
  }
  cluster.runFor(1000);
  expect(liveBlocks(cluster)).toBe(0);
});

test('a root that is cancelled before a worker has it leaves nothing', () => {
  const cluster = simulatedRuntime({ nodes: 1, workers: 2 });
  const reason = new Error('never mind');
  for (const value of [7, { small: true }, 'long'.repeat(1000)]) {
    cluster.on(cluster.main, () => {
      const { handle, cancel } = rootsOf(cluster.main).startCancellable(echo, [value]);
      cancel(reason);
      expect(() => handle.take()).toThrow(reason);
    });
  }
  cluster.runFor(1000);
  expect(liveBlocks(cluster)).toBe(0);
});

let childrenRun = 0;

const forksForEver = internalTask('roots.forksForEver', {
  kind: 'generator',
  *native() {
    for (; ; childrenRun++) yield* startTask(whereAmI, []);
  },
});

/** One worker, on which two endless roots take turns. */
function busyCluster() {
  const timing = { ...steadyTiming, step: () => 0.05 };
  const cluster = simulatedRuntime({ nodes: 1, workers: 1, timing });
  for (let root = 0; root < 2; root++) cluster.on(cluster.main, () => startTask(forksForEver, []));
  cluster.runFor(10 * SLICE_MILLISECONDS);
  return cluster;
}

test('a burst of short roots passes endless ones within a few slices', () => {
  const cluster = busyCluster();
  let ended = 0;
  for (let root = 0; root < 50; root++)
    cluster.on(cluster.main, () => startTask(whereAmI, []).subscribe(() => ended++));
  cluster.runFor(3 * SLICE_MILLISECONDS);
  expect(ended).toBe(50);
});

test('short roots that never stop coming leave the worker a share for its own work', () => {
  const cluster = busyCluster();
  const progress = () => {
    const before = childrenRun;
    cluster.runFor(20 * SLICE_MILLISECONDS);
    return childrenRun - before;
  };
  const alone = progress();
  let ended = 0;
  const call = () => startTask(whereAmI, []).subscribe(() => ++ended && call());
  for (let client = 0; client < 20; client++) cluster.on(cluster.main, call);
  expect(progress()).toBeGreaterThan(alone / 3);
  expect(ended).toBeGreaterThan(1000);
});
