// Threads of a simulated cluster use one array at once, with no scheduler. Each element is a token that one thread
// holds at a time; only the holder uses it, and passes it on by a fenced message. So every history is free of races,
// and each read must give the last value written, while fetches, fences, evictions and moves overlap at random.

import { drive } from '../../src/base/drive.ts';
import { PENDING } from '../../src/base/future.ts';
import { randomBelow, seededRandom } from '../../src/base/random.ts';
import { clients } from '../../src/dsm/client.ts';
import { installDsm } from '../../src/dsm/install.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { KINDS } from '../../src/net/post.ts';
import { allocOnAll } from '../../test/dsm/simulated.ts';
import { SimulatedCluster, withLayers } from '../simulation/cluster.ts';
import { restOf } from './rest.ts';

const PASS = { id: KINDS.tools, name: 'pass elements', fenced: true, direct: 'toWorkers' };
const TYPES = [Uint8Array, Int16Array, Int32Array, Float64Array, BigInt64Array];
const STEPS = 40;

/** In a `close` history there are few pages, and threads mostly pass to one partner, so that feeds and workers' own fences abound. */
export function runHistory(seed: number, { close = false } = {}): void {
  const random = seededRandom(seed);
  const below = (bound) => randomBelow(random, bound);
  const pick = (list) => list[below(list.length)];
  const nodes = close ? 3 : 2 + below(3);
  const workers = 1 + below(2);
  const type = pick(TYPES);
  const pageSize = 64;
  const perPage = pageSize / type.BYTES_PER_ELEMENT;
  const length = perPage * (2 + below(close ? 2 : 24)) - below(perPage);
  // Each thread has at most two views, of three pages each at most.
  const cacheBytes = pick([undefined, workers * 6 * pageSize]);
  const layout = pick(['block', 'cyclic', 'first-touch', { node: below(nodes) }]);
  const options = { pageSize, blockSize: pick([8, 16, 64, 128]), layout, migrate: random() < 0.7 };
  const cluster = new SimulatedCluster({ nodes, workers, seed, cacheBytes, assemble: withLayers(installDsm) });
  const threads = cluster.threads.filter(({ index }) => index >= FIRST_WORKER);
  const array = allocOnAll(cluster, threads[0], type, length, options);
  const counter = allocOnAll(cluster, threads[0], Int32Array, 1, { pageSize });
  const truth = new type(length);
  const runLength = pick(close ? [1, 3] : [1, 3, perPage, 2 * perPage]);
  const holders = Array.from({ length }, (_, index) => threads[Math.floor(index / runLength) % threads.length]);
  const cast = (number) => (type === BigInt64Array ? BigInt(number) : number);
  // Few values, so that a write often leaves an element as it or its stale copy was.
  const newValue = () => cast(pick([0, 1, 2, 1 + below(100)]));
  const tickets = [];

  function expect(found, index, how) {
    if (found !== truth[index]) throw new Error(`Seed ${seed}: ${how} gave ${found} at ${index}, not ${truth[index]}.`);
  }

  function* act(thread) {
    const open = [];
    const mine = (lo, hi) => Array.from({ length: hi - lo }, (_, i) => lo + i).filter((i) => holders[i] === thread);
    const rest = () => restOf(thread, random);
    const someRange = () => {
      const lo = below(length);
      return [lo, Math.min(length, lo + 1 + below(2 * perPage))];
    };
    const use = ({ view, lo, hi, mode }) => {
      for (const index of mine(lo, hi)) {
        expect(view[index - lo], index, `a ${mode} view`);
        if (mode !== 'read' && random() < 0.4) view[index - lo] = truth[index] = newValue();
      }
    };
    function* openView() {
      let [lo, hi] = someRange();
      let mode = pick(['read', 'update', 'write']);
      if (mode === 'write') {
        const other = holders.findIndex((holder, index) => index >= lo && holder !== thread);
        hi = Math.min(hi, other < 0 ? length : other);
        if (hi === lo) [hi, mode] = [lo + 1, 'update'];
      }
      if (open.length === 2) array.close(open.shift().view);
      const view = yield* array[mode](lo, hi);
      if (mode === 'write' && random() < 0.5) yield* rest();
      if (mode === 'write') for (let index = lo; index < hi; index++) view[index - lo] = truth[index] = newValue();
      open.push({ view, lo, hi, mode });
    }
    function* useMany() {
      const held = mine(0, length);
      const indices = Array.from({ length: 1 + below(6) }, () => pick(held));
      const [expected, value] = [newValue(), newValue()];
      const how = pick(type === Float64Array ? ['getAll'] : ['getAll', 'addAll', 'compareExchangeAll']);
      const olds = yield* array[how](indices, how === 'addAll' ? indices.map(() => value) : expected, value);
      indices.forEach((index, step) => {
        expect(olds[step], index, how);
        if (how === 'addAll') truth[index] += value;
        else if (how !== 'getAll' && truth[index] === expected) truth[index] = value;
      });
    }
    function* useElement() {
      const index = pick(mine(0, length));
      if (index === undefined) return;
      if (random() < 0.3) return yield* useMany();
      const value = newValue();
      const how = pick(type === Float64Array ? ['get', 'set'] : ['get', 'set', 'add']);
      const old = yield* array[how](index, value);
      if (how !== 'set') expect(old, index, how);
      if (how !== 'get') truth[index] = how === 'add' ? old + value : value;
    }
    const pass = () => {
      const indices = mine(...pick([someRange(), [0, length]])).filter(() => random() < 0.8);
      for (const index of indices) holders[index] = undefined;
      const partner = threads[thread.settings.node === 0 ? workers : 0];
      thread.post.send((close && random() < 0.7 ? partner : pick(threads)).post.address, PASS, indices);
    };
    for (let step = 0; step < (close ? 2 * STEPS : STEPS); step++) {
      const choice = random();
      if (choice < 0.3) yield* openView();
      else if (choice < 0.45) yield* useElement();
      else if (choice < 0.7) pass();
      else if (choice < 0.8 && open.length > 0) array.close(open.splice(below(open.length), 1)[0].view);
      else if (choice < 0.85) array.prefetch(...someRange());
      else if (choice < (close ? 0.86 : 0.89)) yield* array.own(...someRange());
      else if (choice < 0.91) yield* array.ownerOf(below(length));
      else if (choice < 0.93) yield* counter.own();
      else if (choice < 0.97) tickets.push(yield* counter.add(0, 1));
      if (random() < (close ? 0.9 : 0.6)) yield* rest();
      open.forEach(use);
    }
    for (const { view } of open) array.close(view);
  }

  for (const thread of threads) {
    thread.post.on(PASS, (indices) => {
      for (const index of indices) holders[index] = thread;
    });
  }
  const actors = threads.map((thread) => cluster.on(thread, () => drive(act(thread))));
  cluster.runUntil(() => actors.every(({ state }) => state !== PENDING) || actors.some(({ value }) => value));
  for (const actor of actors) if (actor.state !== PENDING) actor.take();
  cluster.settle();

  const last = pick(threads);
  for (const thread of threads) cluster.on(thread, () => thread.post.send(last.post.address, PASS, []));
  cluster.settle();
  for (let index = 0; index < length; index++) {
    const found = cluster.run(last, () => array.get(index));
    expect(found, index, 'the last read');
  }
  if (tickets.sort((a, b) => a - b).some((ticket, index) => ticket !== index)) {
    throw new Error(`Seed ${seed}: atomic adds gave ${tickets}.`);
  }
  cluster.settle();
  const pins = threads.flatMap((thread) => clients.get(thread).pins.scan());
  if (pins.length > 0) throw new Error(`Seed ${seed}: ${pins.length} pins are left.`);
  cluster.recycle();
}
