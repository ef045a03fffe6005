import { existsSync, readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { watchForRush } from '../../src/runtime/optimising.ts';
import { runForJson } from '../support/run.ts';

const FIXTURE = 'test/runtime/fixtures/crowded-cores.js';

test('only a quick run of messages is a rush, and it is told once', () => {
  let now = 0;
  const onRush = vi.fn();
  const noteMessage = watchForRush({ now: () => now }, onRush);
  const send = (count, gap) => {
    for (let sent = 0; sent < count; sent++, now += gap) noteMessage();
  };
  send(2000, 1);
  expect(onRush).not.toHaveBeenCalled();
  send(2000, 0.1);
  expect(onRush).toHaveBeenCalledOnce();
});

test("V8's flags are the program's own again once the nodes have ended", async () => {
  const { changed, restored } = await runForJson(FIXTURE, '2x1', ['flags']);
  expect({ changed, restored }).toEqual({ changed: process.versions.node.startsWith('20.'), restored: true });
});

const showsSlices = existsSync('/proc/self/sched') && readFileSync('/proc/self/sched', 'utf8').includes('se.slice');

test.runIf(showsSlices)('one thread of each node has short slices, and it is no worker', async () => {
  expect(await runForJson(FIXTURE, '2x2', ['slices'])).toEqual(Array(2).fill({ short: 1, isWorkerShort: false }));
});
