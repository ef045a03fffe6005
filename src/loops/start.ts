import { drive } from '../base/drive.ts';
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import type { Lifted } from '../coroutine/definition.ts';
import { CALL_LIMIT, poll, TRIPPED } from '../coroutine/unwinding.ts';
import { shareAt } from '../dsm/inspect.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';
import { internalTask } from '../modules/registry.ts';
import { MAIN } from '../net/address.ts';
import { cancellationOfRunningTask, startTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { Copy } from './copies.ts';
import { passOn } from './forms.ts';
import { asFunction, isBare, type Loop } from './loop.ts';
import { planErrands } from './near/errands.ts';
import { type Share, sharesOf } from './near/shares.ts';
import { startNear } from './near/tree.ts';
import { totalOfLeaves, totalOfSubtrees } from './tally.ts';
import type { Conclude } from './walk.ts';
import { runWhole, startWhole } from './whole.ts';

/** What only the start and the end of a loop need. */
export interface Extras {
  readonly items?: unknown[];
  readonly identity?: unknown;
  readonly near?: SharedArray<Elements>;
  /** Whether the runtime chose the grain. It may then cut leaves that give no results wherever it likes. */
  readonly isGrainFree?: boolean;
}

/** Starts the loop as a child of the running task, or on the main thread as a root. Its range must not be empty. */
export function startLoop(given: Loop, extras: Extras): Future<unknown> {
  const loop = travelling(given);
  const conclude = conclusionOf(given.combine, extras.identity);
  if (currentThread().index !== MAIN) return startCopy(new Copy(loop), extras, conclude);
  if (loop === given) return startTask(FROM_MAIN, [loop, extras]);
  return runOnMain(concluding(startTask(FROM_MAIN, [loop, { near: extras.near }]), conclude as Conclude));
}

/** The same as a fast form, for a task that waits for the loop at once. */
export function callLoop(depth: number, loop: Loop, extras: Extras): unknown {
  // Like a spawn, a loop is refused to a task that is cleaning up.
  const cancellation = poll[CALL_LIMIT] === TRIPPED ? cancellationOfRunningTask() : undefined;
  if (cancellation !== undefined) throw cancellation;
  const copy = new Copy(travelling(loop));
  const conclude = conclusionOf(loop.combine, extras.identity);
  if (!isPlaced(extras)) return runWhole(depth, copy, extras.items, conclude, extras.isGrainFree);
  const shares = sharesFor(copy.loop, extras);
  const errands = planErrands(copy, shares);
  return errands === undefined ? passOn(startNear(copy, shares, conclude)) : errands.run(depth, conclude);
}

/** A bare `combine` cannot travel, but the body may: the results of the leaves come here, and go through the same tree. */
function travelling(loop: Loop): Loop {
  return loop.combine !== undefined && isBare(loop.combine) ? { ...loop, gather: 'list', combine: undefined } : loop;
}

export function conclusionOf(combine: Lifted | undefined, identity: unknown): Conclude | undefined {
  if (combine === undefined) return undefined;
  const totalOf = isBare(combine) ? totalOfLeaves : totalOfSubtrees;
  return (parts) => totalOf(parts, identity, asFunction(combine));
}

function isPlaced({ near }: Extras): boolean {
  return near !== undefined && near.length > 0 && currentThread().settings.nodes > 1;
}

function startCopy(copy: Copy, extras: Extras, conclude: Conclude | undefined): Future<unknown> {
  if (!isPlaced(extras)) return startWhole(copy, extras.items, conclude);
  return startNear(copy, sharesFor(copy.loop, extras), conclude);
}

function sharesFor({ lo, hi, grain, gather }: Loop, extras: Extras): Share[] {
  const near = extras.near as SharedArray<Elements>;
  const unit = extras.isGrainFree && gather === 'nothing' ? 1 : grain;
  return sharesOf([lo, hi], unit, near.length, (index) => shareAt(near, index));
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
