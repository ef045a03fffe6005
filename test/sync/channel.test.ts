import { expect, test } from 'vitest';
import { FULFILLED, Future, PENDING } from '../../src/base/future.ts';
import { barrier, channel, mutex } from '../../src/sync/api.ts';
import { provideNeeds } from '../../src/thread/receive.ts';
import { registerPortable } from '../../src/values/portable-classes.ts';
import { CANCELLED, dawdle, forSeeds, impatiently, TOPOLOGIES, World } from './simulated.ts';

const CASES = TOPOLOGIES.flatMap((topology) => [0, 2].map((capacity) => [...topology, capacity]));
const ascending = (numbers) => numbers.toSorted((a, b) => a - b);

/** Three senders and three receivers on random threads. Gives what each receiver got. */
function exchange(world, capacity, wait) {
  const queue = world.run(world.anyUser(), () => channel(capacity));
  const writes = [];
  function* produce(first) {
    for (let value = first; value < first + 5; ) {
      writes[value] = world.write();
      if ((yield* wait(queue.send(value))) !== CANCELLED) value++;
      yield* dawdle();
    }
  }
  function* consume() {
    const values = [];
    for (let attempt = 0; ; attempt++) {
      const value = yield* attempt % 2 ? wait(queue.receive()) : queue.receive();
      if (value === undefined) return values;
      if (value === CANCELLED) continue;
      expect(world.sees(writes[value])).toBe(true);
      values.push(value);
    }
  }
  const receivers = [1, 2, 3].map(() => world.start(world.anyUser(), consume));
  world.finish([0, 5, 10].map((first) => world.start(world.anyUser(), () => produce(first))));
  world.run(world.anyUser(), () => queue.close());
  const received = world.finish(receivers);
  expect(ascending(received.flat())).toEqual([...Array(15).keys()]);
  expect(world.liveBlocks()).toBe(0);
  return received;
}

test.each(CASES)(
  "%ix%i, capacity %i: each value comes once, in order, with its sender's writes",
  (nodes, workers, capacity) => {
    forSeeds(nodes, workers, (world) => {
      for (const values of exchange(world, capacity, (op) => op)) {
        for (const sender of [0, 1, 2]) {
          const ofSender = values.filter((value) => Math.floor(value / 5) === sender);
          expect(ofSender).toEqual(ascending(ofSender));
        }
      }
    });
  },
);

test.each(CASES)('%ix%i, capacity %i: cancelled waits lose and repeat no value', (nodes, workers, capacity) => {
  forSeeds(nodes, workers, (world) => exchange(world, capacity, impatiently));
});

test.each([0, 1, 3])('a send waits once %i values are held, and then sees what the receiver wrote', (capacity) => {
  forSeeds(3, 1, (world) => {
    const queue = world.run(world.anyUser(), () => channel(capacity));
    const sender = world.anyUser();
    for (let value = 0; value < capacity; value++) world.run(sender, () => queue.send(value));
    let write = null;
    const blocked = world.start(sender, function* () {
      yield* queue.send(capacity);
      return world.sees(write);
    });
    world.settle();
    expect(blocked.state).toBe(PENDING);
    const first = world.run(world.anyUser(), () => {
      write = world.write();
      return queue.receive();
    });
    expect([first, ...world.finish([blocked])]).toEqual([0, true]);
  });
});

test.each([0, 1])('closing keeps what is held, and turns senders on node %i away', (node) => {
  const world = new World(2, 1, 1);
  const queue = world.run(world.main, () => channel(1));
  const user = world.worker(node);
  world.run(user, () => queue.send('held'));
  const blocked = world.on(user, () => queue.send('blocked'));
  world.run(user, () => queue.close());
  world.run(user, () => queue.close());
  expect(() => world.finish([blocked])).toThrow(/closed channel/);
  expect(() => world.run(user, () => queue.send('late'))).toThrow(/closed channel/);
  expect([1, 2, 3].map(() => world.run(user, () => queue.receive()))).toEqual(['held', undefined, undefined]);
  expect(world.liveBlocks()).toBe(0);
});

test('large values, and locks, channels and barriers, go through a channel of a third node', () => {
  const world = new World(3, 1, 1);
  const queue = world.run(world.main, () => channel(Number.POSITIVE_INFINITY));
  const things = [mutex, () => channel(1), () => barrier(2)].map((make) => world.run(world.worker(1), make));
  const values = [1, 2, 3].map((fill) => [Buffer.alloc(50_000, fill).toString('latin1'), ...things]);
  const early = world.on(world.worker(2), () => queue.receive());
  world.settle();
  world.finish(values.map((value) => world.on(world.worker(1), () => queue.send(value))));
  const late = [1, 2].map(() => world.on(world.worker(2), () => queue.receive()));
  expect(world.finish([early, ...late])).toStrictEqual(values);
});

test.each([0, 1])('a receiver on node %i that is cancelled while it loads a module puts the value back', (node) => {
  class Job {}
  registerPortable(Job, 'job.ts', 0);
  const world = new World(2, 1, 1);
  const user = world.worker(node);
  const loaded = new Future();
  provideNeeds(user, 'module', () => loaded);
  const queue = world.run(world.main, () => channel(2));
  for (const value of [new Job(), 'second']) world.run(world.main, () => queue.send(value));
  const cancelled = world.on(user, () => queue.receive());
  world.settle();
  world.on(user, () => cancelled.cancel(new Error('stop')));
  world.on(user, () => loaded.resolve());
  expect(() => world.finish([cancelled])).toThrow('stop');
  expect([1, 2].map(() => world.run(user, () => queue.receive()))).toStrictEqual([new Job(), 'second']);
});

test('a send to a home with no room is refused, and the channel goes on', () => {
  const world = new World(2, 1, 1, { heapBytes: 2 ** 18 });
  const queue = world.run(world.main, () => channel(100));
  const fill = () => {
    for (let i = 0; i < 100; i++) world.run(world.worker(1), () => queue.send('x'.repeat(10_000)));
  };
  expect(fill).toThrow(/no room/);
  expect(world.run(world.main, () => queue.receive())).toHaveLength(10_000);
});

test('200,000 closed channels fit in 128 KiB, and only they are closed', () => {
  const world = new World(1, 1, 1, { heapBytes: 2 ** 17 });
  world.on(world.main, () => {
    const queues = Array.from({ length: 250_000 }, () => channel(1).take());
    for (const [i, queue] of queues.entries()) if (i % 5 !== 0) queue.close().take();
    const isOpen = (queue) => queue.send(1).state === FULFILLED && queue.receive().take() === 1;
    expect(queues.filter((queue, i) => i % 7 === 0 && isOpen(queue) !== (i % 5 === 0))).toEqual([]);
  });
});

test('bad input is rejected with what to do', () => {
  const world = new World(1, 1, 1);
  const attempt = (start) => () => world.run(world.main, start);
  for (const capacity of [-1, 1.5, Number.NaN, '2', undefined]) {
    expect(attempt(() => channel(capacity))).toThrow(/a whole number from 0/);
  }
  const queue = world.run(world.main, () => channel(1));
  expect(attempt(() => queue.send(undefined))).toThrow(/Send null/);
  expect(attempt(() => queue.send(new Future()))).toThrow(/send\(\{ handle \}\)/);
  expect(attempt(() => queue.send({ call() {} }))).toThrow(/message\.call is the function call/);
  Object.assign(world.main.settings, { epoch: 2 });
  expect(attempt(() => queue.receive())).toThrow(/runtime that has shut down.*channel\(\)/);
});
