// Threads of a simulated cluster race to set flags, all to 1, and tell each other by fenced messages which ones they
// know to be set. A flag that a thread has set, or heard of, must read as 1, even if the store changed nothing.

import { drive } from '../../src/base/drive.ts';
import { PENDING } from '../../src/base/future.ts';
import { randomBelow, seededRandom } from '../../src/base/random.ts';
import { installDsm } from '../../src/dsm/install.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { KINDS } from '../../src/net/post.ts';
import { allocOnAll } from '../../test/dsm/simulated.ts';
import { SimulatedCluster, withLayers } from '../simulation/cluster.ts';
import { restOf } from './rest.ts';

const TELL = { id: KINDS.tools, name: 'tell flags', fenced: true, direct: 'toWorkers' };
const PAGE = 64;
const STEPS = 30;

export function raceForFlags(seed: number): void {
  const random = seededRandom(seed);
  const below = (bound) => randomBelow(random, bound);
  const pick = (list) => list[below(list.length)];
  const nodes = 3 + below(3);
  const cacheBytes = pick([undefined, 2 * PAGE]);
  const cluster = new SimulatedCluster({ nodes, seed, cacheBytes, assemble: withLayers(installDsm) });
  const threads = cluster.threads.filter(({ index }) => index >= FIRST_WORKER);
  const pages = 1 + below(4);
  const options = { pageSize: PAGE, blockSize: pick([16, PAGE]), layout: 'cyclic', migrate: random() < 0.5 };
  const flags = allocOnAll(cluster, threads[0], Uint8Array, pages * PAGE, options);

  function* act(thread) {
    const known = new Set<number>();
    thread.post.on(TELL, (indices) => {
      for (const index of indices) known.add(index);
    });
    const rest = () => restOf(thread, random);
    function* visit(lo, mode) {
      const view = yield* flags[mode](lo, lo + PAGE);
      const indices = Array.from(view, (_, at) => lo + at);
      const lost = indices.find((index) => known.has(index) && view[index - lo] !== 1);
      if (lost !== undefined) throw new Error(`Seed ${seed}: flag ${lost} was set, but reads as 0.`);
      if (mode === 'update') {
        const setByRivals = indices.filter((index) => view[index - lo] === 1 && !known.has(index));
        const index = pick(setByRivals.length > 0 && random() < 0.7 ? setByRivals : indices);
        view[index - lo] = 1;
        known.add(index);
      }
      if (random() < 0.3) yield* rest();
      flags.close(view);
    }
    yield* rest();
    for (let step = 0; step < STEPS; step++) {
      const choice = random();
      const lo = below(pages) * PAGE;
      if (choice < 0.7) yield* visit(lo, pick(['read', 'update']));
      else if (choice < 0.97) thread.post.send(pick(threads).post.address, TELL, [...known]);
      else yield* flags.own(lo, lo + PAGE);
      if (random() < 0.5) yield* rest();
    }
  }

  const actors = threads.map((thread) => cluster.on(thread, () => drive(act(thread))));
  cluster.runUntil(() => actors.every(({ state }) => state !== PENDING));
  for (const actor of actors) actor.take();
  cluster.recycle();
}
