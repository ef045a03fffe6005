import { expect, test } from 'vitest';
import { checkDagConsistency } from './dag-consistency.ts';
import { History } from './history.ts';

const event = (task, type, details) => ({ task, type, node: 0, ...details });
const write = (task, value) => event(task, 'access', { array: 0, at: [0], values: [value] });
const read = (task, value) => event(task, 'access', { array: 0, at: [0], got: [value] });
const spawn = (task, child) => [event(task, 'start', { child }), event(child, 'begin')];
const join = (task, child) => [event(child, 'end'), event(task, 'joined', { child, result: 'failed' })];
const fence = (name, node) => ['Begins', 'Ends'].map((edge) => ({ type: name + edge, node, fence: name }));
const locked = (task, inside) => [event(task, 'lock', { name: 'm' }), inside, event(task, 'unlock', { name: 'm' })];

/** Which of 0, 1 and 2 the read in the journal may give. */
function allowed(journalWith, options) {
  return [0, 1, 2].filter((value) => {
    const { accesses } = new History(journalWith(value).flat(), options);
    try {
      checkDagConsistency(accesses, 'Wrong');
      return true;
    } catch {
      return false;
    }
  });
}

test.each([
  ['the first zero', [0], (got) => [read(0, got)]],
  ['the last write of its task', [2], (got) => [write(0, 1), write(0, 2), read(0, got)]],
  ['no write that is after it', [0], (got) => [read(0, got), spawn(0, 1), write(1, 1)]],
  ['a parallel write, or not', [1, 2], (got) => [write(0, 1), spawn(0, 1), write(1, 2), read(0, got)]],
  ['the write of a joined child', [2], (got) => [write(0, 1), spawn(0, 1), write(1, 2), join(0, 1), read(0, got)]],
  ['either of two racing writes', [1, 2], (got) => [spawn(0, 1), write(0, 1), write(1, 2), join(0, 1), read(0, got)]],
  [
    'what the last holder of its lock wrote',
    [1],
    (got) => [spawn(0, 1), locked(1, write(1, 1)), locked(0, read(0, got))],
  ],
])('a read may see %s', (_, values, journalWith) => {
  expect(allowed(journalWith)).toEqual(values);
});

test('by the promise of the fences, a released write is seen after a later acquire', () => {
  const journalWith = (got) => [
    spawn(0, 1),
    { ...write(1, 1), node: 1 },
    fence('release', 1),
    fence('acquire', 0),
    read(0, got),
  ];
  expect([allowed(journalWith), allowed(journalWith, { byFences: true })]).toEqual([[0, 1], [1]]);
});
