import { afterEach, describe, expect, test, vi } from 'vitest';
import { Writer } from '../../src/dsm/service/core/writer.ts';
import { Feeds } from '../../src/dsm/service/feeds.ts';
import { asIfLarge } from '../../test/dsm/simulated.ts';
import { relayAtOnce } from '../simulation/relaying.ts';
import { raceForFlags } from './flags.ts';

const SEEDS = 100;

afterEach(() => {
  vi.restoreAllMocks();
  relayAtOnce(false);
});

const settings = {
  'as shipped': raceForFlags,
  'where evicted pages lose their bytes': (seed) => asIfLarge(() => raceForFlags(seed)),
  'with every reader fed or relayed to'(seed) {
    vi.spyOn(Feeds.prototype, 'leaseFor').mockReturnValue(seed % 2 === 0 ? 3 : 0);
    vi.spyOn(Feeds.prototype, 'mayFeedPatches').mockReturnValue(seed % 4 < 2);
    relayAtOnce(true);
    raceForFlags(seed);
  },
};

function runAll(setting) {
  for (let seed = 0; seed < SEEDS; seed++) settings[setting](seed);
}

describe('racing stores of one value', () => {
  test.each(Object.keys(settings))('are seen by all that come after one of them, %s', runAll);

  test("are found lost if an empty patch leaves the owner's writes unannounced", () => {
    vi.spyOn(Writer.prototype, 'announceOwnWrites').mockReturnValue();
    expect(() => runAll('as shipped')).toThrow(/was set, but reads as 0/);
  });
});
