import { drive } from '../base/drive.ts';
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { shareAt } from '../dsm/inspect.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';
import { internalTask } from '../modules/registry.ts';
import { MAIN } from '../net/address.ts';
import { startTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { Copy } from './copies.ts';
import { asFunction, definitionOfBody, isBare, type Loop, repeatedStretch } from './loop.ts';
import { startNear } from './near.ts';
import { sharesOf } from './shares.ts';
import { totalOfLeaves, totalOfSubtrees } from './tally.ts';
import { timingOf } from './timing.ts';
import { type Conclude, startWalk } from './walk.ts';

/** What only the start and the end of a loop need. */
export interface Extras {
  readonly items?: unknown[];
  readonly identity?: unknown;
  readonly near?: SharedArray<Elements>;
  /** Whether a leaf may be cut short where the owner changes. */
  readonly cutsLeaves?: boolean;
}

/** The range must not be empty. */
export function startLoop(loop: Loop, extras: Extras): Future<unknown> {
  const { combine } = loop;
  if (combine !== undefined && isBare(combine)) {
    // It cannot travel, but the body may: the results of the leaves come here, and go through the same tree.
    const conclude: Conclude = (results) => totalOfLeaves(results, extras.identity, asFunction(combine));
    return launch({ ...loop, gather: 'list', combine: undefined }, { near: extras.near }, conclude);
  }
  return launch(loop, extras, undefined);
}

function launch(loop: Loop, extras: Extras, concludeHere: Conclude | undefined): Future<unknown> {
  const thread = currentThread();
  if (thread.index === MAIN) {
    const root = startTask(FROM_MAIN, [loop, extras]);
    return concludeHere === undefined ? root : runOnMain(concluding(root, concludeHere));
  }
  const timing = timingOf(thread, definitionOfBody(loop));
  const { nodes, workers } = thread.settings;
  const timePerIteration = timing.expect(thread.clock.now());
  const stretch = timing.isRepeated ? repeatedStretch(loop.hi - loop.lo, nodes * workers) : loop.stretch;
  const copy = new Copy({ ...loop, stretch });
  copy.timePerIteration = timePerIteration;
  const whole = startOnWorker(copy, extras, concludeHere);
  timing.follow(whole);
  return whole;
}

function startOnWorker(copy: Copy, extras: Extras, concludeHere: Conclude | undefined): Future<unknown> {
  const { items, identity, near, cutsLeaves } = extras;
  const { loop } = copy;
  const { combine } = loop;
  const conclude = concludeHere ?? (combine && ((parts) => totalOfSubtrees(parts, identity, asFunction(combine))));
  if (near === undefined || near.length === 0 || currentThread().settings.nodes === 1)
    return startWalk(copy, items, conclude);
  const shares = sharesOf([loop.lo, loop.hi], cutsLeaves ? 1 : loop.grain, near.length, (index) =>
    shareAt(near, index),
  );
  return startNear(copy, shares, conclude);
}

function* concluding(root: Future<unknown>, conclude: Conclude): Steps<unknown> {
  root.observe();
  return conclude((yield* root) as unknown[]);
}

export function runOnMain<T>(steps: Steps<T>): Future<T> {
  const op = drive(steps);
  currentThread().scope().track(op);
  return op;
}

const FROM_MAIN = internalTask('loops.fromMain', { name: 'loop', kind: 'plain', native: startLoop });
