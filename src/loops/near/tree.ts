// Sends each node its share of a loop, together with the loop's encoding, in one message.
import { allOf } from '../../base/all-of.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { internalTask } from '../../modules/registry.ts';
import { startTask, startTiedTask } from '../../thread/tasks.ts';
import { currentThread } from '../../thread/thread.ts';
import { type Copy, copiesSlot, type Locator } from '../copies.ts';
import { fanOut } from '../fan-out.ts';
import { partsOfAll } from '../tally.ts';
import { type Conclude, startPiece } from '../walk.ts';
import { startWhole } from '../whole.ts';
import type { Share } from './shares.ts';

export function startNear(copy: Copy, shares: Share[], conclude: Conclude | undefined): Future<unknown> {
  return startTiedTask(ROOT, [copy, shares, conclude]);
}

function* runNear(copy: Copy, owners: Share[], conclude: Conclude | undefined): Steps<unknown> {
  const thread = currentThread();
  const { node } = thread.settings;
  const locator = copiesSlot.get(thread).publish(copy);
  if (locator === undefined || copiesSlot.get(thread).isNodeBound(locator))
    return yield* startWhole(copy, undefined, conclude);
  const own = owners.find(([owner]) => owner === node) ?? [node, []];
  const shares = [own, ...owners.filter((share) => share !== own)];
  copy.pieces++;
  const parts = (yield* spread(locator, shares)).flat();
  const pieces = shares.flatMap(([, runs]) => runs).map(([lo], index) => ({ lo, parts: parts[index] }));
  const all = partsOfAll(copy.loop, pieces);
  copy.checkUnchanged();
  return conclude === undefined ? all : conclude(all as unknown[]);
}

/** Gives, for each share, the parts of each of its runs. */
function spread(locator: Locator, shares: readonly Share[]): Steps<unknown[]> {
  const copies = copiesSlot.get(currentThread());
  const [id] = locator;
  return fanOut(
    shares,
    (branch) => startTask(BRANCH, [id, copies.encodingOf(locator).slice(), branch], { node: branch[0][0], soft: true }),
    ([node, runs]) => allOf(runs.map(([lo, hi]) => startPiece(locator, lo, hi, undefined, { node, soft: true }))),
  );
}

function runBranch(id: number, encoding: Uint8Array, shares: readonly Share[]): Steps<unknown[]> {
  const locator = copiesSlot.get(currentThread()).store(id, encoding);
  if (locator !== undefined) return spread(locator, shares);
  throw new RangeError('A node has no room for the values that a loop captured. Keep bulk data in a shared array.');
}

const ROOT = internalTask('loops.near', { name: 'loop', kind: 'generator', native: runNear });
const BRANCH = internalTask('loops.nearBranch', { name: 'loop', kind: 'generator', native: runBranch });
