// One generated program on one simulated cluster, with every check. It needs register.js.
import fc from 'fast-check';
import { drive } from '../../src/base/drive.ts';
import { PENDING } from '../../src/base/future.ts';
import { abortError } from '../../src/scheduler/fibers/cancellation.ts';
import { rootsOf } from '../../src/scheduler/roots.ts';
import { runNestTrial } from '../loops/trial.ts';
import { runProgram } from '../programs/fixtures/interpreter.ts';
import { journal } from '../programs/fixtures/journal.ts';
import { plan } from '../programs/plan.ts';
import type { Event } from '../programs/program.ts';
import { sketches } from '../programs/sketch.ts';
import { judge } from '../programs/verdict.ts';
import { runSchemeTrial } from '../rounds/trial.ts';
import { refusedViews, treatArraysAsLarge } from './capacity.ts';
import type { SimulatedCluster } from './cluster.ts';
import { feedAtOnce } from './feeding.ts';
import { journalFences } from './fence-journal.ts';
import { checkFences, checkNothingIsLeft, watchLifelines } from './invariants.ts';
import { relayAtOnce } from './relaying.ts';
import { simulatedRuntime } from './runtime.ts';
import { stirBacklogs } from './stirring.ts';

const ROOM_FOR_ALL = 1536;

const between = (weight: number, min: number, max: number) => ({ weight, arbitrary: fc.integer({ min, max }) });

export const trials = fc.record(
  {
    nodes: fc.oneof(
      { withCrossShrink: true },
      between(84, 2, 4),
      between(4, 1, 1),
      between(10, 5, 9),
      between(2, 40, 48),
    ),
    workers: fc.constantFrom(1, 2, 2, 3),
    chaos: fc.boolean(),
    cacheBytes: fc.constantFrom(undefined, undefined, 128, 128, 256),
    /** Treats the arrays as if they were too large for a node to keep room for the pages of others. */
    large: fc.nat(7).map((number) => number === 7),
    feeds: fc.boolean(),
    relays: fc.boolean(),
    rotates: fc.boolean(),
    isDirect: fc.nat(3).map((number) => number > 0),
    /** Cancels the root of a failing program after so many events of the journal. */
    abortAfter: fc.oneof(fc.constant(undefined), fc.nat(200)),
    schedule: fc.noShrink(fc.nat()),
    sketch: sketches,
  },
  { noNullPrototype: true },
);

export type Trial = typeof trials extends fc.Arbitrary<infer Value> ? Value : never;

/** Throws if anything is wrong. Gives figures that tell what the trial has exercised. */
export function runTrial(trial: Trial, events: Event[] = []) {
  // Errors travel with their stacks, so the order of a run would depend on who called it and where the files lie.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  treatArraysAsLarge(trial.large);
  feedAtOnce(trial.feeds);
  relayAtOnce(trial.relays);
  stirBacklogs(trial.rotates);
  const refusedBefore = refusedViews;
  try {
    if ('scheme' in trial) return runSchemeTrial(trial, events);
    return 'nest' in trial ? runNestTrial(trial, events) : runAndCheck(trial, events);
  } catch (error) {
    // How many views are open at once depends on the schedule, and too many rightly get an error.
    if (refusedViews === refusedBefore || !(trial.cacheBytes < ROOM_FOR_ALL)) throw error;
    events.length = 0;
    return runTrial({ ...trial, cacheBytes: trial.cacheBytes + 128 }, events);
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function runAndCheck(trial: Trial, events: Event[]) {
  const { nodes, workers, chaos, cacheBytes, schedule, isDirect = false } = trial;
  const options = {
    isDirect,
    nodes,
    workers,
    cacheBytes,
    seed: schedule,
    // Each node then takes 10 GiB of addresses.
    hasKernels: nodes <= 4 && schedule % 8 === 0,
    chaos: chaos ? schedule % 2 ** 16 : undefined,
  };
  const cluster = simulatedRuntime({ ...options, heapBytes: 2 ** 19, mostEvents: 500_000 });
  try {
    return examine(cluster, trial, events);
  } finally {
    cluster.recycle();
  }
}

function examine(cluster: SimulatedCluster, { nodes, chaos, abortAfter, sketch }: Trial, events: Event[]) {
  const planned = plan(sketch, nodes);
  const { main } = cluster;
  journal.write = (event) => events.push(event);
  for (let node = 0; nodes > 1 && node < nodes; node++) journalFences(cluster, node);
  const checkLifelines = watchLifelines(cluster);

  let root: ReturnType<typeof drive> | undefined;
  const startRoot = (task, ...args) => {
    root = task(...args);
    return root;
  };
  const outcome = cluster.on(main, () => drive(runProgram(planned.program, startRoot)));
  const mayAbort = sketch.failing && abortAfter !== undefined;
  cluster.runUntil(() => outcome.state !== PENDING || (mayAbort && root !== undefined && events.length >= abortAfter));
  const aborted = root?.state === PENDING;
  if (aborted) cluster.on(main, () => rootsOf(main).cancel(root, abortError('The trial cancelled its root.')));
  cluster.runUntil(() => outcome.state !== PENDING && cluster.agenda.isEmpty);
  outcome.take();

  judge(planned, events, { aborted });
  if (!chaos) checkFences(cluster, events);
  checkNothingIsLeft(cluster);
  checkLifelines();
  const totals = cluster.totals();
  return { ...totals, tasks: planned.tasks, racy: +sketch.racy, aborted: +aborted, wide: +(nodes >= 40) };
}
