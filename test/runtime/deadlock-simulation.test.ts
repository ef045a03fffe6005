import { expect, test } from 'vitest';
import { SimulatedCluster } from '../../properties/simulation/cluster.ts';
import { PENDING } from '../../src/base/future.ts';
import { seededRandom } from '../../src/base/random.ts';
import { channel, joinAll } from '../../src/index.ts';
import { definedLoader } from '../../src/modules/loader.ts';
import { internalTask } from '../../src/modules/registry.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { assembleThread } from '../../src/runtime/assemble.ts';
import { describeDeadlock } from '../../src/runtime/deadlock/report.ts';
import { Waves } from '../../src/runtime/deadlock/waves.ts';
import { NodeState } from '../../src/runtime/node-state.ts';
import { workerOf } from '../../src/scheduler/worker.ts';
import { startTask } from '../../src/thread/tasks.ts';

const NODES = 4;
const LAPS = 3;
const SEEDS = Array.from({ length: 40 }, (_, index) => index + 1);

const openLeg = internalTask('openLeg', {
  kind: 'generator',
  *native() {
    return yield* channel(1);
  },
});

const runner = internalTask('runner', {
  kind: 'generator',
  *native(from, to) {
    for (let lap = 0; lap < LAPS; lap++) yield* to.send((yield* from.receive()) + 1);
  },
});

/** A baton goes round the nodes, so nearly all the time every task waits and one message is on its way. */
const relay = internalTask('relay', {
  kind: 'generator',
  *native(hasBaton) {
    const legs = [];
    for (let node = 0; node < NODES; node++) legs.push(yield* startTask(openLeg, [], { node }));
    const runners = legs.map((leg, node) => startTask(runner, [leg, legs[(node + 1) % NODES]], { node }));
    if (hasBaton) yield* legs[0].send(0);
    yield* joinAll(runners);
    return yield* legs[0].receive();
  },
});

function step(thread) {
  if (thread.index < FIRST_WORKER) return thread.post.drain();
  const state = new NodeState(thread.memory);
  const worked = workerOf(thread).step();
  if (worked) state.markAwake(thread.index - FIRST_WORKER);
  else state.markAtRest(thread.index - FIRST_WORKER);
  return worked;
}

/** Sends wave after wave until the root ends or the cluster stands still. */
function watch(seed, hasBaton) {
  const random = seededRandom(seed);
  const timing = {
    step: () => 0.1 * random(),
    // The waves' own links, those of node 0, are the fast ones: they overtake the baton again and again.
    link: (from, to) => (from === 0 || to === 0 ? 1 : 20) * random(),
    windowBytes: 2 ** 20,
  };
  const assemble = (parts) => assembleThread({ ...parts, loader: definedLoader });
  const cluster = new SimulatedCluster({
    nodes: NODES,
    workers: 2,
    seed,
    timing,
    assemble,
    step,
  });
  const root = cluster.on(cluster.main, () => startTask(relay, [hasBaton]));
  const waves = new Waves(cluster.main);
  const marks = () => cluster.memories.map((memory) => new NodeState(memory).restingMark() ?? Number.NaN);
  let lulls = 0;
  while (root.state === PENDING) {
    const before = marks();
    if (cluster.run(cluster.main, () => waves.standsStill())) break;
    if (marks().every((mark, node) => mark === before[node])) lulls++;
  }
  return { cluster, root, lulls };
}

test('slow links give no false alarm, though every worker rests for whole waves', () => {
  let allLulls = 0;
  for (const seed of SEEDS) {
    const { root, lulls } = watch(seed, true);
    expect(root.value, `seed ${seed}`).toBe(NODES * LAPS);
    allLulls += lulls;
  }
  expect(allLulls).toBeGreaterThan(10 * SEEDS.length);
});

test('a real deadlock is found under the same links, with every waiting task', () => {
  for (const seed of SEEDS) {
    const { cluster, root } = watch(seed, false);
    expect(root.state).toBe(PENDING);
    const { message } = cluster.run(cluster.main, () => describeDeadlock(cluster.main, []));
    expect(message.match(/runner .* on node \d waits for .*channel/g), `seed ${seed}`).toHaveLength(NODES);
    expect(message).toMatch(/relay .* waits for/);
  }
});
