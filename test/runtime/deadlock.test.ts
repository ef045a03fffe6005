import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';
import { fixture } from './support.ts';

const program = fixture('deadlocks.js');

test.concurrent.each(['1x2', '2x1'])('a deadlock on %s lists who waits for what', async (topology) => {
  const results = await runForJson(program, topology, ['locks', 'promise', 'program', 'afterTimer', 'beforeExits']);
  expect(results.locks.name).toBe('DeadlockError');
  expect(results.locks.message).toMatch(/lockBoth \(.*deadlocks\.js:\d+.*\).* waits? for .*(mutex|lock)/);
  expect(results.locks.message).toMatch(/embrace \(.*deadlocks\.js:\d+.*\).* waits for /);
  if (topology === '2x1') expect(results.locks.message).toMatch(/lockBoth .* on node 1 /);
  expect(results.promise.message).toMatch(/awaitNothing .* waits for a promise/);
  expect(results.program.message).toMatch(/the main program waits for .*channel/);
  expect(results.afterTimer.message).toMatch(/listen .* waits for .*channel/);
  expect(results.beforeExits).toBe(0);
});

test.concurrent.each(['1x2', '2x1'])('on %s, what a timer or I/O can still end is no deadlock', async (topology) => {
  const expected = {
    mainSends: 'from main',
    mainStartsRoot: 'from a root',
    workerTimer: 'from a timer',
    threadPool: 'hashed',
    beforeExits: 0,
  };
  expect(await runForJson(program, topology, Object.keys(expected))).toEqual(expected);
});
