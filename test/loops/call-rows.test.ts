import { expect, test } from 'vitest';
import { describeCases } from '../support/cases.ts';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/loops/fixtures/call-rows.ts';

const CASES = [
  ['each call gets its own argument beside the shared ones', 'oneVaries', true],
  ['several arguments may differ, if only in the sign of a zero', 'severalVary', true],
  ['no argument need differ', 'noneVaries', true],
  ['an argument that is a list stays one', 'listsAsItems', true],
  ['a call of another task keeps its place', 'twoTasks', [[0, 79], 'other']],
  ['the calls may wait for each other', 'allMeet', 100],
  ['a call that changes a shared argument is not refused', 'withMemo', 99 % 7],
  ['a value that cannot cross reaches its calls', 'unportable', [100, 1]],
  ['views and shared arrays work as arguments', 'throughViews', 400],
  ['an error ends endless later calls', 'failing', ['failed', null, 'in task failsOrSpins', 'in task failing']],
  ['rows may be nested deeper than the stack', 'deep', 5000],
  ['an abort ends them', 'aborted', 'AbortError'],
];

describeCases('in a long row on %s', PROGRAM, ['1x1', '1x2', '2x1', '2x2 --chaos 3'], CASES);

test('more calls wait for promises at once than the bodies of a loop may', async () => {
  expect(await runForJson(PROGRAM, '1x1', ['napping'])).toEqual({ napping: 600 });
});

test.each(['1x2', '2x1'])('on %s, a table that is too dear for one call is copied for many', async (topology) => {
  const { sharingATable } = await runForJson(PROGRAM, topology, ['sharingATable']);
  expect(sharingATable).toMatchObject({ workers: 2, isRight: true });
  expect(sharingATable.copies).toBeLessThan(10);
});
