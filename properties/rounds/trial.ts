// One generated iterative program in the simulation. Its loops go out as errands, and its pages are fed both ways.
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { DirectFetch } from '../../src/dsm/direct/direct-fetch.ts';
import { DirectWrite } from '../../src/dsm/direct/direct-write.ts';
import { Feeder } from '../../src/dsm/direct/feeder.ts';
import { WorkerFences } from '../../src/dsm/direct/quick-fences.ts';
import { Feeds } from '../../src/dsm/service/feeds.ts';
import { Sequencer } from '../../src/net/direct/sequencer.ts';
import { WorkerLink } from '../../src/net/direct/worker-link.ts';
import { Teams } from '../../src/scheduler/stealing/teams.ts';
import { journal } from '../programs/fixtures/journal.ts';
import { Violation } from '../programs/history.ts';
import { countCalls } from '../simulation/count-calls.ts';
import { checkNothingIsLeft } from '../simulation/invariants.ts';
import { letWorkersSpin } from '../simulation/overlap.ts';
import { simulatedRuntime } from '../simulation/runtime.ts';
import { iterate } from './fixtures/iterate.ts';
import { runSerially, schemes } from './schemes.ts';

export const schemeTrials = fc.record(
  {
    nodes: fc.constantFrom(2, 2, 3, 3, 4),
    workers: fc.constantFrom(1, 1, 2),
    isDirect: fc.constantFrom(true, true, true, true, false),
    feeds: fc.constantFrom(true, true, false),
    cacheBytes: fc.constantFrom(undefined, undefined, undefined, 512),
    large: fc.nat(7).map((number) => number === 7),
    schedule: fc.noShrink(fc.nat()),
    scheme: schemes,
  },
  { noNullPrototype: true },
);

const takeFigures = countCalls([
  ['sentByWorkers', WorkerLink, 'send', Boolean],
  ['readByWorkers', WorkerLink, 'take', Boolean],
  ['packetsOutOfOrder', Sequencer, 'isNext', (isNext) => !isNext],
  ['fedByWorkers', WorkerFences, 'noteFed'],
  ['feedsTakenByWorkers', WorkerFences, 'takeFeeds', Boolean],
  ['feedsRenewed', Feeds, 'renew'],
  ['patchesFed', Feeder, 'addPatch'],
  ['feedsThatCrossed', Feeder, 'hasCrossedPatch', Boolean],
  ['movesPutOff', Feeds, 'mayMove', (mayMove) => !mayMove],
  ['partsFetched', DirectFetch, 'isStillGood', Boolean],
  ['partsThrownAway', DirectFetch, 'isStillGood', (isGood) => !isGood],
  ['writesOpenedByWorkers', DirectWrite, 'enter', Boolean],
  ['errandsAwaited', Teams, 'awaitErrand', Boolean],
]);

/** Throws if anything is wrong. Gives figures that tell what the trial has exercised. */
export function runSchemeTrial({ nodes, workers, isDirect, cacheBytes, schedule, scheme }, events) {
  const cluster = simulatedRuntime({ nodes, workers, isDirect, cacheBytes, seed: schedule, heapBytes: 2 ** 19 });
  letWorkersSpin(cluster);
  journal.write = (event) => events.push(event);
  takeFigures();
  try {
    const found = cluster.run(cluster.main, () => iterate(scheme));
    const expected = runSerially(scheme);
    if (!isDeepStrictEqual(found, expected)) {
      throw new Violation(`Not the serial result: ${JSON.stringify(found)}, and not ${JSON.stringify(expected)}.`);
    }
    cluster.runUntil(() => cluster.agenda.isEmpty);
    checkNothingIsLeft(cluster);
    return takeFigures();
  } finally {
    cluster.recycle();
  }
}
