import { expect, test } from 'vitest';
import { FULFILLED, PENDING } from '../../src/base/future.ts';
import { mutex } from '../../src/sync/api.ts';
import { tasksSlot } from '../../src/thread/tasks.ts';
import { CANCELLED, dawdle, forSeeds, impatiently, sleep, TOPOLOGIES, World } from './simulated.ts';

test.each(TOPOLOGIES)('%ix%i: holders exclude and see each other, though waits are cancelled', (nodes, workers) => {
  forSeeds(nodes, workers, (world) => {
    const guard = world.run(world.anyUser(), mutex);
    let inside = 0;
    let last = null;
    function* contend() {
      for (let entries = 0; entries < 4; ) {
        if ((yield* entries % 2 ? impatiently(guard.lock()) : guard.lock()) === CANCELLED) continue;
        entries++;
        expect(++inside).toBe(1);
        expect(last === null || world.sees(last)).toBe(true);
        yield* dawdle();
        last = world.write();
        inside--;
        yield* guard.unlock();
        yield* dawdle();
      }
    }
    world.finish(Array.from({ length: 6 }, () => world.start(world.anyUser(), contend)));
    expect(world.liveBlocks()).toBe(0);
  });
});

test('the holder may unlock from any node, and the next holder sees what it wrote there', () => {
  forSeeds(4, 2, (world) => {
    const guard = world.run(world.anyUser(), mutex);
    world.run(world.anyUser(), () => guard.lock());
    for (let round = 0; round < 6; round++) {
      let write = null;
      const next = world.start(world.anyUser(), function* () {
        yield* guard.lock();
        return world.sees(write);
      });
      if (round % 2) world.settle();
      expect(next.state).toBe(PENDING);
      world.run(world.anyUser(), () => {
        write = world.write();
        return guard.unlock();
      });
      expect(world.finish([next])).toEqual([true]);
    }
  });
});

test.each([0, 1])('it passes between the tasks of node %i with no message and no fence', (node) => {
  const world = new World(2, 2, 1);
  const guard = world.run(world.main, mutex);
  function* contend() {
    for (let i = 0; i < 50; i++) {
      yield* guard.lock();
      yield* dawdle();
      yield* guard.unlock();
    }
  }
  const round = () => world.finish([0, 1, 1].map((worker) => world.start(world.worker(node, worker), contend)));
  round();
  expect(world.costOf(round)).toEqual({ messages: 0, fences: 0 });
  expect(world.on(world.worker(node), () => [guard.lock().state, guard.unlock().state])).toEqual([
    FULFILLED,
    FULFILLED,
  ]);
});

test.each([0, 1])('tasks of node %i that never leave it idle do not starve the others', (busy) => {
  const world = new World(3, 2, 1, { mostEvents: 100_000 });
  const guard = world.run(world.main, mutex);
  function* hog() {
    for (;;) {
      yield* guard.lock();
      yield* sleep(1);
      yield* guard.unlock();
    }
  }
  for (const worker of [0, 0, 1, 1]) world.start(world.worker(busy, worker), hog);
  world.runFor(50);
  const visits = [1 - busy, 2].map((node) =>
    world.start(world.worker(node), function* () {
      yield* guard.lock();
      yield* guard.unlock();
      return node;
    }),
  );
  expect(world.finish(visits)).toEqual([1 - busy, 2]);
});

test('unlocking an unlocked mutex is an error wherever its token is, and does no harm', () => {
  const world = new World(3, 1, 1);
  const guard = world.run(world.main, mutex);
  for (const holder of world.users) {
    for (const thread of world.users) expect(() => world.run(thread, () => guard.unlock())).toThrow(/not locked/);
    world.run(holder, () => guard.lock());
    world.run(holder, () => guard.unlock());
  }
});

test('a cancelled task takes no lock, and a waiting one says what it waits for', () => {
  const world = new World(1, 1, 1);
  const guard = world.run(world.main, mutex);
  tasksSlot.set(world.worker(0), { cancellation: () => new Error('cancelled') });
  expect(() => world.run(world.worker(0), () => guard.lock())).toThrow('cancelled');
  world.run(world.main, () => guard.lock());
  expect(world.on(world.main, () => guard.lock()).describe()).toBe('a lock of mutex 0 of node 0');
  world.run(world.worker(0), () => guard.unlock());
});

test('a million mutexes, each used once, fit in 64 KiB', () => {
  const world = new World(1, 1, 1, { heapBytes: 2 ** 16 });
  const used = world.on(world.worker(0), () => {
    let count = 0;
    for (; count < 1e6; count++) {
      const guard = mutex().take();
      guard.lock().take();
      guard.unlock().take();
    }
    return count;
  });
  expect(used).toBe(1e6);
});

test('a node gives back the tokens that it has long not used', () => {
  const world = new World(2, 1, 1, { heapBytes: 2 ** 17 });
  const guards = Array.from({ length: 6000 }, () => world.run(world.main, mutex));
  world.run(world.worker(1), () => guards[0].lock());
  for (const guard of guards.slice(1)) {
    world.run(world.worker(1), () => guard.lock());
    world.run(world.worker(1), () => guard.unlock());
  }
  const blocked = world.on(world.main, () => guards[0].lock());
  world.settle();
  expect(blocked.state).toBe(PENDING);
  expect(world.costOf(() => world.run(world.main, () => guards[1].lock())).messages).toBe(0);
});
