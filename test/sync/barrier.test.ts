import { expect, test } from 'vitest';
import { PENDING } from '../../src/base/future.ts';
import { barrier } from '../../src/sync/api.ts';
import { dawdle, forSeeds, TOPOLOGIES, World } from './simulated.ts';

test.each(TOPOLOGIES)('%ix%i: after a phase, each party sees what all wrote before it', (nodes, workers) => {
  forSeeds(nodes, workers, (world) => {
    const parties = 7;
    const meeting = world.run(world.anyUser(), () => barrier(parties));
    const writes = Array.from({ length: 12 }, () => []);
    function* takePart(firstPhase) {
      for (let phase = firstPhase; phase < firstPhase + 4; phase++) {
        writes[phase].push(world.write());
        if (world.main.random() < 0.8) yield* meeting.wait();
        else {
          expect(yield* meeting.arrive()).toBe(phase);
          yield* dawdle();
          yield* meeting.wait(phase);
        }
        expect(writes[phase].filter((write) => world.sees(write))).toHaveLength(parties);
        yield* dawdle();
      }
    }
    // The parties lie elsewhere each time, so the quotas are wrong.
    for (const first of [0, 4, 8]) {
      world.finish(Array.from({ length: parties }, () => world.start(world.anyUser(), () => takePart(first))));
    }
    expect(world.liveBlocks()).toBe(0);
  });
});

test.each(TOPOLOGIES)('%ix%i: more tasks than parties pass in groups, and the rest wait', (nodes, workers) => {
  forSeeds(nodes, workers, (world) => {
    const meeting = world.run(world.anyUser(), () => barrier(5));
    const waits = [];
    for (let wave = 0; wave < 15; wave++) {
      for (let left = 1 + Math.floor(world.main.random() * 6); left > 0; left--) {
        waits.push(world.on(world.anyUser(), () => meeting.wait()));
      }
      if (wave % 2) world.runFor(world.main.random() * 5);
      else {
        world.settle();
        expect(waits.filter((wait) => wait.state === PENDING)).toHaveLength(waits.length % 5);
      }
    }
  });
});

test.each([1, 2, 8])('with %i workers a node, a settled phase costs two messages for each other node', (workers) => {
  const world = new World(3, workers, 1);
  const meeting = world.run(world.main, () => barrier(3 * workers));
  function* takePart() {
    yield* dawdle();
    yield* meeting.wait();
  }
  const parties = world.users.filter((thread) => thread !== world.main);
  const phase = () => world.finish(parties.map((thread) => world.start(thread, takePart)));
  phase();
  expect([1, 2, 3].map(() => world.costOf(phase).messages)).toEqual([4, 4, 4]);
});

test.each([1, 3])('on %i nodes, anyone may wait for a phase, and a cancelled arrival still counts', (nodes) => {
  const world = new World(nodes, 1, 1);
  const meeting = world.run(world.main, () => barrier(2));
  const onlooker = world.on(world.worker(nodes - 1), () => meeting.wait(0));
  const cancelled = world.on(world.main, () => meeting.wait());
  world.on(world.main, () => cancelled.cancel(new Error('stop')));
  expect(() => cancelled.take()).toThrow('stop');
  world.settle();
  expect(onlooker.state).toBe(PENDING);
  expect(world.run(world.worker(0), () => meeting.arrive())).toBe(0);
  world.finish([onlooker, ...world.users.map((thread) => world.on(thread, () => meeting.wait(0)))]);
  expect(world.liveBlocks()).toBe(0);
});

test.each([1, 2])('on %i nodes, bad input is rejected with what to do', (nodes) => {
  const world = new World(nodes, 1, 1);
  const attempt = (start) => () => world.run(world.worker(nodes - 1), start);
  for (const parties of [0, 2.5, Number.POSITIVE_INFINITY, undefined]) {
    expect(attempt(() => barrier(parties))).toThrow(/a whole number from 1/);
  }
  const meeting = world.run(world.main, () => barrier(2));
  expect(attempt(() => meeting.wait(1))).toThrow(/has not begun/);
  expect(attempt(() => meeting.wait(-1))).toThrow(/got -1/);
  expect(attempt(() => meeting.wait(meeting.arrive()))).toThrow(/got an op.*await arrive/);
});
