import { expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { describeCases } from '../support/cases.ts';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/scheduler/fixtures/postponed.ts';
const CALLED =
  'mapped mappedByName ofUnknownTask listed returned besideValues throughHelper spawned named pushed'.split(' ');
const DIRECT = ['directList', 'directNamedList', 'directInTurn', 'directWithJoins', 'directBesideACall'];

const CASES = [
  ['children that wait for each other all start', 'meeting', [1, 2, 3]],
  ['a child starts before any other wait', 'startedBeforeAWait', 5],
  ['a child that is waited for twice runs once', 'joinedTwice', 3],
  ['handles that are used again are handles', 'usedAfterTheWait', [0, 1, 2]],
  ['a child runs though a later argument throws', 'argumentThrows', 7],
  ['a map of another kind gets what it can wait for', 'otherMaps', [[2], [3]]],
  ['joinAll refuses what is no handle', 'notAHandle', 'TypeError'],
  ['an error ends a later child that is endless', 'errorBeforeEndless', 'failed'],
  ['a loop of empty waits can be aborted', 'emptyForEver', 'AbortError'],
  ['a recursion may be deeper than the stack', 'deep', 20_000],
  ['so may one whose children are awaited in turn', 'deepInTurn', 20_000],
  ['children that are awaited in turn may wait for each other', 'meetingInTurn', [2]],
  ['the error of one ends a later one that is endless', 'inTurnBeforeEndless', ['Error: failed', 'Error: failed']],
  ['so does that of a promise', 'promiseBeforeEndless', 'failed'],
  ['one keeps its argument though an awaited child changes it', 'writtenByAnAwaitedChild', 1],
  ['children need not be compiled', 'ofNativeBodies', [1, 2, 3, 4]],
];

test.each([
  ['go straight to a wait', CALLED],
  ['are written out one by one', DIRECT],
])('on one worker, children that %s are plain calls', async (_kind, names) => {
  const results = await runForJson(PROGRAM, '1x1', names);
  expect(results).toEqual(Object.fromEntries(names.map((name) => [name, [true, true, true]])));
});

describeCases('on %s', PROGRAM, ['1x1', '1x2', '2x2 --chaos 3'], CASES);

test('long leaves run side by side, and an error ends an earlier child that is endless', async () => {
  const results = await runForJson(PROGRAM, '1x2', ['longLeaves', 'longLeavesInTurn', 'endlessBeforeError']);
  expect(results).toEqual({ longLeaves: ['a', 'b'], longLeavesInTurn: ['c', 'd'], endlessBeforeError: 'failed' });
});

test('under erratic schedules each child runs once, in its place, and nothing is left behind', async () => {
  const { faults, ...counts } = await simulateForJson('../test/scheduler/fixtures/simulated-postponed.ts', '200');
  expect(faults).toEqual([]);
  expect(counts.stoppedAmongSiblings).toBeGreaterThan(200);
  expect(counts.rowsBegunInACall).toBeGreaterThan(20);
  expect(counts.callsInRows).toBeGreaterThan(2000);
});
