import { describe, expect, test } from 'vitest';
import { simulatedRuntime } from '../../properties/simulation/runtime.ts';
import { steadyTiming } from '../../properties/simulation/timing.ts';
import { internalTask } from '../../src/modules/registry.ts';
import { WorkLoop } from '../../src/scheduler/idle/work-loop.ts';
import { startTask } from '../../src/thread/tasks.ts';
import { setCurrentThread } from '../../src/thread/thread.ts';
import { cli, runCommand, topologyFlags, untied } from '../support/run.ts';
import { fixture } from './support.ts';

test.each(['1x2', '2x2'])('on %s nothing wakes or spins at rest, and a lone root wakes few', async (topology) => {
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(fixture('count-waking.cjs'))}` };
  const run = await untied(['run', ...topologyFlags(topology), fixture('idle.js'), 'idle', 'trickle'], { env });
  expect(run).toMatchObject({ code: 0, stderr: '' });
  const { idle, trickle } = JSON.parse(run.stdout);
  expect(idle).toEqual(Array(Number(topology[0])).fill({ sleeps: 0, clockReads: 0 }));
  expect(trickle.sleeps).toBeGreaterThan(0);
  // A nap and a sleep for each of the four threads.
  expect(trickle.sleeps).toBeLessThanOrEqual(8);
  expect(trickle.messages).toBeLessThan(1);
});

test("a worker does not leave one root's young garbage to the next", async () => {
  const args = ['--min-semi-space-size=16', cli, 'run', '-w', '1', fixture('young-garbage.js')];
  const run = await runCommand(process.execPath, args);
  expect(run).toMatchObject({ code: 0, stderr: '' });
  const { before, after } = JSON.parse(run.stdout);
  expect(after).toBeLessThan(before);
});

describe("a worker's work loop, in virtual time", () => {
  const ROOTS = 20;
  const MILLISECONDS_PER_READ = 0.001;
  const nothing = internalTask('idle.nothing', { kind: 'plain', native() {} });

  /** Starts a root whenever the worker has slept for `gap` milliseconds. Gives the counts for the last one. */
  async function countsPerRoot(gap) {
    const cluster = simulatedRuntime({ nodes: 1, workers: 2, timing: steadyTiming });
    const thread = cluster.worker(0);
    const doorbell = thread.memory.doorbell(thread.index);
    const all = [{ spins: 0, naps: 0 }];
    thread.clock.now = () => (cluster.agenda.now += MILLISECONDS_PER_READ);
    const sleep = (milliseconds) => {
      cluster.agenda.now += Math.min(gap, milliseconds);
      if (gap > milliseconds) return doorbell.cancel();
      if (all.push({ spins: 0, naps: 0 }) > ROOTS) throw new Error('enough');
      cluster.on(cluster.main, () => startTask(nothing, []));
      doorbell.cancel();
      return true;
    };
    doorbell.wait = (milliseconds) => ++all.at(-1).naps && sleep(milliseconds);
    doorbell.waitAsync = async (milliseconds) => sleep(milliseconds);
    const loop = new WorkLoop(thread);
    const spin = loop.spinWhileSame.bind(loop);
    loop.spinWhileSame = (...args) => ++all.at(-1).spins && spin(...args);
    setCurrentThread(thread);
    await expect(loop.run({ begin() {}, end() {} })).rejects.toThrow('enough');
    setCurrentThread(undefined);
    return all.at(-2);
  }

  test('neither spins nor naps between sparse roots', async () => {
    expect(await countsPerRoot(10)).toEqual({ spins: 0, naps: 0 });
  });

  test('spins once and naps once between close ones', async () => {
    expect(await countsPerRoot(0.5)).toEqual({ spins: 1, naps: 1 });
  });
});
