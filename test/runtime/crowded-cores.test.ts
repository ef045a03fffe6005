import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

const FIXTURE = 'test/runtime/fixtures/crowded-cores.js';

const showsSlices = existsSync('/proc/self/sched') && readFileSync('/proc/self/sched', 'utf8').includes('se.slice');

test.runIf(showsSlices)('one thread of each node has short slices, and it is no worker', async () => {
  expect(await runForJson(FIXTURE, '2x2')).toEqual(Array(2).fill({ short: 1, isWorkerShort: false }));
});
