// @module-tag long
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Directory } from '../../src/dsm/service/core/directory.ts';
import { PageFences } from '../../src/dsm/service/core/fences.ts';
import { Writer } from '../../src/dsm/service/core/writer.ts';
import { Feeds } from '../../src/dsm/service/feeds.ts';
import { asIfLarge } from '../../test/dsm/simulated.ts';
import { runHistory } from './histories.ts';

const SEEDS = 40;

afterEach(() => vi.restoreAllMocks());

const settings = {
  'as shipped': (seed) => runHistory(seed),
  'where evicted pages lose their bytes': (seed) => asIfLarge(() => runHistory(seed)),
  // Random histories have no habits.
  'with every reader fed'(seed) {
    vi.spyOn(Feeds.prototype, 'leaseFor').mockReturnValue(3);
    vi.spyOn(Feeds.prototype, 'mayFeedPatches').mockReturnValue(true);
    runHistory(seed, { close: seed % 2 === 0 });
  },
};

function runAll(setting) {
  for (let seed = 0; seed < SEEDS; seed++) settings[setting](seed);
}

describe('overlapping fetches, fences, evictions and moves', () => {
  test.each(Object.keys(settings))('give each read the last write, %s', runAll);

  test.each([
    ['a notice is ignored', Directory, 'heed', 'as shipped'],
    ['an acquire drops nothing', PageFences, 'doubtful', 'as shipped'],
    ['a write view is not sent', Writer, 'overwrite', 'as shipped'],
    ['a feed is ignored', Feeds, 'takePage', 'with every reader fed'],
  ])('are found wrong if %s', (_, { prototype }, step, setting) => {
    vi.spyOn(prototype, step).mockReturnValue([]);
    expect(() => runAll(setting)).toThrow(/gave .* not/);
  });
});
