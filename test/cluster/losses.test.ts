// @module-tag long
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { makeHosts, SUBNETS } from './namespaces.ts';
import { eventOfEach, MPI_FAMILIES, startByHand, startOnLoopback, startWithMpi } from './nodes.ts';

vi.setConfig({ maxConcurrency: 12 });

async function connected(context) {
  const nodes = await startOnLoopback(context, 3, 'stay');
  await eventOfEach(nodes, 'connected');
  return nodes;
}

// How soon a loss is reported is checked in liveness.test.ts, on a clock that the machine's load cannot stretch.
describe.concurrent('between real processes', () => {
  test.for([
    [1, 'SIGKILL', /^node 1 was lost: its connection/],
    [0, 'SIGKILL', /^node 0 was lost: its connection/],
    [1, 'SIGSTOP', /^node 1 was lost: .*frozen or cut off/],
    [0, 'SIGSTOP', /^node 0 was lost: .*frozen or cut off/],
    [2, 'SIGHUP', /^node 2 was lost: it was told to fail/],
  ])('node %i is named by all others after %s', async ([victim, signal, expected], context) => {
    const nodes = await connected(context);
    nodes[victim].child.kill(signal);
    const others = nodes.toSpliced(victim, 1);
    for (const { message } of await eventOfEach(others, 'end')) expect(message).toMatch(expected);
    for (const { exit } of others) expect(await exit).toMatchObject({ code: 1 });
  });

  test.for(SUBNETS)('a node whose %s link between namespaces is cut is named', async ([, subnet], context) => {
    const { prefixes, cut } = makeHosts(context, 3, subnet);
    const nodes = startByHand(context, prefixes, 'stay', { flags: { coordinator: `${subnet}.1:7400` } });
    await eventOfEach(nodes, 'connected');
    cut(1);
    const ends = await eventOfEach(nodes, 'end');
    for (const node of [0, 2]) expect(ends[node].message).toMatch(/^node 1 was lost: .*cut off/);
    expect(ends[1].message).toMatch(/^node [02] was lost/);
    for (const { exit } of nodes) expect(await exit).toMatchObject({ code: 1 });
  });

  test('a job that was paused as a whole goes on, and its end is no loss', async (context) => {
    const nodes = await connected(context);
    for (const { child } of nodes) child.kill('SIGSTOP');
    await sleep(9000);
    for (const { child } of nodes) child.kill('SIGCONT');
    await sleep(1500);
    nodes[0].child.kill('SIGUSR2');
    for (const { message } of await eventOfEach(nodes, 'end')) expect(message).toBeUndefined();
    for (const { exit } of nodes) expect(await exit).toMatchObject({ code: 0 });
  });

  for (const family of MPI_FAMILIES) {
    test.for([
      ['SIGSTOP', /^node 1 was lost: .*frozen/],
      ['SIGHUP', /^node 1 was lost: it was told to fail/],
    ])(`under ${family}, node 1 is named after %s and the job ends`, async ([signal, expected], context) => {
      const job = startWithMpi(context, family, 2, 'stay');
      const [, { pid }] = await job.events('connected', 2);
      process.kill(pid, signal);
      expect(await job.events('end')).toMatchObject([{ node: 0, message: expect.stringMatching(expected) }]);
      expect((await job.exit).code).toBeGreaterThan(0);
    });
  }
});
