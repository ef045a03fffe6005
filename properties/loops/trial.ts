// One generated nest in the simulation. The workers of a single node share it as teams and cards, and several nodes as pieces or errands.
import fc from 'fast-check';
import { alloc } from 'untied';
import { Future, PENDING } from '../../src/base/future.ts';
import { TeamHelper } from '../../src/loops/team/helper.ts';
import { Team } from '../../src/loops/team/team.ts';
import { WindUp } from '../../src/loops/team/wind-up.ts';
import { Dealer } from '../../src/scheduler/dealing/dealer.ts';
import { Taker } from '../../src/scheduler/dealing/taker.ts';
import { abortError } from '../../src/scheduler/fibers/cancellation.ts';
import { rootsOf } from '../../src/scheduler/roots.ts';
import { currentThread } from '../../src/thread/thread.ts';
import { Violation } from '../programs/history.ts';
import type { SimulatedCluster } from '../simulation/cluster.ts';
import { countCalls } from '../simulation/count-calls.ts';
import { checkNothingIsLeft } from '../simulation/invariants.ts';
import { letWorkersSpin, linger } from '../simulation/overlap.ts';
import { simulatedRuntime } from '../simulation/runtime.ts';
import { perform, stage } from './fixtures/perform.ts';
import { nests, PLACES } from './nests.ts';
import { runSerially } from './serial-run.ts';

const ROOT = 1;
const sometimes = (arbitrary) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

export const nestTrials = fc.record(
  {
    nodes: fc.constantFrom(1, 1, 1, 1, 1, 1, 2, 2, 3),
    workers: fc.constantFrom(2, 2, 2, 3, 3, 4, 1),
    chaos: fc.constantFrom(false, false, false, true),
    rotates: fc.boolean(),
    /** Whether its loops are placed near an array that lies on all nodes. */
    isNear: fc.boolean(),
    /** Which leaf throws, counted in serial order. */
    culprit: sometimes(fc.nat(999)),
    /** Cancels the root after so many leaves. */
    abortAfter: sometimes(fc.nat(60)),
    schedule: fc.noShrink(fc.nat()),
    nest: nests,
  },
  { noNullPrototype: true },
);

/** How often the paths that are special to teams and cards are taken. */
const takeFigures = countCalls([
  ['teamRuns', Team, 'run'],
  ['repeatedTeams', Team, 'renew'],
  ['revisedTeams', Team, 'revise'],
  ['dissolvedTeams', WindUp, 'dissolve'],
  ['seatsClosedWhileTaken', WindUp, 'closeTakenSeat'],
  ['helperResults', TeamHelper, 'handInResults'],
  ['helpersStopped', TeamHelper, 'becomeChild'],
  ['cardsRun', Taker, 'runCard'],
  ['cardsStopped', Taker, 'becomeChild'],
  ['cardsHarvested', Dealer, 'harvest'],
  ['cardsAdopted', Dealer, 'adopt'],
  ['cardsTakenBack', Dealer, 'takeBack'],
]);

/** Throws if anything is wrong. Gives figures that tell what the trial has exercised. */
export function runNestTrial(trial, events) {
  const { nodes, workers, chaos, schedule } = trial;
  const options = { nodes, workers, seed: schedule, chaos: chaos ? schedule % 2 ** 16 : undefined };
  const cluster = simulatedRuntime({ ...options, heapBytes: 2 ** 22, mostEvents: 500_000 });
  takeFigures();
  letWorkersSpin(cluster);
  try {
    examine(cluster, trial, events);
    return takeFigures();
  } finally {
    cluster.recycle();
  }
}

function examine(cluster: SimulatedCluster, { nest, culprit, abortAfter, isNear }, events): void {
  const { main } = cluster;
  const leaves = [];
  const expected = runSerially(nest, ROOT, leaves);
  const failing = culprit === undefined ? undefined : leaves[culprit % leaves.length];
  setStage(cluster, nest, failing, events);

  const array = cluster.run(main, () => alloc(Int32Array, 1));
  stage.near = isNear ? cluster.run(main, () => alloc(Int32Array, 48, { pageSize: 64 })) : undefined;
  const root = cluster.on(main, () => perform(0, ROOT, array));
  cluster.runUntil(() => root.state !== PENDING || events.length >= abortAfter);
  const aborted = root.state === PENDING;
  if (aborted) cluster.on(main, () => rootsOf(main).cancel(root, abortError('The trial cancelled its root.')));
  cluster.runUntil(() => root.state !== PENDING);
  const eventsAtTheEnd = events.length;
  for (const each of [array, stage.near]) if (each !== undefined) cluster.run(main, () => each.free());
  cluster.runUntil(() => cluster.agenda.isEmpty);

  if (events.length > eventsAtTheEnd) throw new Violation('Outlived its loop: a leaf ran after the root had ended.');
  const isWhole = checkOutcome(root, expected, failing, aborted);
  checkLeaves(events, leaves, isWhole);
  checkRounds(events, nest);
  checkNothingIsLeft(cluster);
}

function setStage(cluster: SimulatedCluster, nest, failing: number | undefined, events): void {
  stage.parts = [];
  for (let part = nest; part !== undefined; part = part.body) stage.parts.push(part);
  stage.linger = cluster.memories.length === 1 ? () => linger(cluster) : () => {};
  stage.visit = (number) => {
    stage.linger();
    events.push({ type: 'leaf', number, thread: currentThread().index });
    if (number === failing) throw Object.assign(new Error('A planned error.'), { planned: true });
  };
  stage.noteEnd = (number, round) => events.push({ type: 'round', number, round });
  stage.sleep = () => {
    const { clock, random } = currentThread();
    const timer = new Future();
    clock.after(5 * random(), () => timer.resolve(undefined));
    return timer;
  };
}

/** Says whether the root has returned. */
function checkOutcome(root, expected: string, failing: number | undefined, aborted: boolean): boolean {
  let result: unknown;
  try {
    result = root.take();
  } catch (error) {
    const isExpected = (each) => (each.planned && failing !== undefined) || (each.name === 'AbortError' && aborted);
    const stray = [error, ...(error.suppressed ?? [])].find((each) => !isExpected(each));
    if (stray === undefined) return false;
    throw new Violation(`Not the serial result: it threw ${stray.name}: ${stray.message}`);
  }
  if (failing !== undefined) throw new Violation(`Not the serial result: the error of leaf ${failing} was lost.`);
  if (result !== expected) throw new Violation(`Not the serial result: ${result}, and not ${expected}.`);
  return true;
}

function checkLeaves(events, leaves: number[], isWhole: boolean): void {
  const due = new Map<number, number>();
  for (const number of leaves) due.set(number, (due.get(number) ?? 0) + 1);
  for (const { type, number } of events) if (type === 'leaf') due.set(number, (due.get(number) ?? 0) - 1);
  for (const [number, missing] of due) {
    if (missing < 0) throw new Violation(`Not the serial result: leaf ${number} ran too often.`);
    if (missing > 0 && isWhole) throw new Violation(`Not the serial result: leaf ${number} was left out.`);
  }
}

/** When a round of the outermost loop ends, all its leaves have run, and none of the next. */
function checkRounds(events, nest): void {
  const oneRound = [];
  runSerially({ ...nest, rounds: 1 }, ROOT, oneRound);
  let leaves = 0;
  for (const { type, number, round } of events) {
    if (type === 'leaf') leaves++;
    else if (number < PLACES && leaves !== (round + 1) * oneRound.length)
      throw new Violation(`Outlived its loop: round ${round} ended after ${leaves} leaves.`);
  }
}
