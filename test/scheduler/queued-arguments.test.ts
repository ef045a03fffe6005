import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const PROGRAM = 'test/scheduler/fixtures/queued-arguments.ts';
const UNCHANGED = [
  'mapped',
  'mappedByName',
  'ofUnknownTask',
  'listed',
  'returned',
  'pushed',
  'awaitedInTurn',
  'inAsyncCallback',
];
const CHANGED = {
  writtenInCallback: [0, 1, 2],
  writtenByCall: [1, 2, 3],
  writtenByHelper: [0, 1, 2],
  writtenInLoop: [0, 1, 2],
  writtenByGenerator: [0, 1, 2],
  writtenByPush: [0, 1, 2],
  writtenBeforeTheWait: [0, 1, 2],
  writtenAfterASkippedWait: [0, 1, 2],
  writtenBetweenWaits: [0, 1, 2],
  writtenInALaterRound: [0, 1, 2],
  writtenByKnownHelper: [1, 2, 3],
  writtenThroughAlias: [1, 2, 3],
  writtenThroughView: [1, 2, 3],
  newAndWrittenLater: [0, 1, 2],
  newInAnOuterRound: [0, 1, 2],
};

test('a child that stays gets the originals of a parent that only waits for it', async () => {
  const results = await runForJson(PROGRAM, '1x1', UNCHANGED);
  expect(results).toEqual(Object.fromEntries(UNCHANGED.map((name) => [name, [true, true, true]])));
});

describe.each(['1x1', '1x2', '2x1'])(
  'on %s, a queued child sees its arguments as they were at the call',
  (topology) => {
    let results;
    beforeAll(async () => {
      results = await runForJson(PROGRAM, topology, Object.keys(CHANGED));
    });

    test.each(Object.entries(CHANGED))('%s', (name, expected) => {
      expect(results[name]).toEqual(expected);
    });
  },
);
