import { drive } from '../base/drive.ts';
import { type Future, PENDING, REJECTED } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import type { Lifted } from '../coroutine/definition.ts';
import { CALL_LIMIT, poll, TRIPPED } from '../coroutine/unwinding.ts';
import { shareAt } from '../dsm/inspect.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';
import { internalTask } from '../modules/registry.ts';
import { MAIN } from '../net/address.ts';
import { cancellationOfRunningTask, startTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { refusalOf } from '../values/advice.ts';
import { DEFAULT_LIMIT } from '../values/codec.ts';
import type { Bounds } from './bounds.ts';
import { collectorsSlot } from './collectors.ts';
import { Copy } from './copies.ts';
import { passOn } from './forms.ts';
import { newId } from './ids.ts';
import type { Given } from './items.ts';
import { asFunction, isBare, type Loop } from './loop.ts';
import { planErrands } from './near/errands.ts';
import { type Share, sharesOf } from './near/shares.ts';
import { startNear } from './near/tree.ts';
import { Results, unsealed } from './sealed.ts';
import { isWorthShelving, Shelf } from './shelf.ts';
import { namesOf } from './stay-warning.ts';
import { totalOfLeaves, totalOfSubtrees } from './tally.ts';
import { valuesOf } from './team/outlines.ts';
import type { Conclude } from './walk.ts';
import { isFrequent, runFrequent, runWhole, startWhole } from './whole.ts';

/** What only the start and the end of a loop need. */
export interface Extras {
  readonly items?: Given;
  readonly identity?: unknown;
  readonly near?: SharedArray<Elements>;
  /** Whether the runtime chose the grain. It may then cut leaves that give no results wherever it likes. */
  readonly isGrainFree?: boolean;
  readonly bounds?: Bounds;
}

/** Starts the loop as a child of the running task, or on the main thread as a root. Its range must not be empty. */
export function startLoop(given: Loop, extras: Extras): Future<unknown> {
  const loop = travelling(given);
  const conclude = conclusionOf(given, extras.identity);
  if (currentThread().index === MAIN) return startFromMain(loop, extras, conclude);
  const copy = new Copy(loop, true);
  const op = startCopy(copy, extras, conclude);
  // If the caller moved meanwhile, it would leave behind what the loop writes into values that are not guarded.
  if (!copy.snapshot.isTaken) {
    currentThread()
      .scope()
      .hold({
        get closed() {
          return op.state !== PENDING;
        },
        close() {},
      });
  }
  return op;
}

/** Lists are concluded here, where a bare `combine` is, and where their results are wanted. */
function startFromMain(loop: Loop, extras: Extras, conclude: Conclude | undefined): Future<unknown> {
  const { items, near, bounds } = extras;
  const thread = currentThread();
  const collector = loop.gather === 'list' ? newId(thread) : undefined;
  const shelf = Array.isArray(items) && isWorthShelving(thread, items) ? Shelf.holding(thread, items, 0) : undefined;
  const sent = collector === undefined ? extras : { items: shelf?.pointer ?? items, near, bounds };
  const root = startTask(FROM_MAIN, [loop, sent, collector]);
  if (shelf !== undefined) root.subscribe(() => shelf.leave());
  if (root.state !== REJECTED)
    return collector === undefined ? root : runOnMain(collecting(root, collector, conclude as Conclude));
  const named = [...namesOf(loop), 'items', 'identity'];
  const reasons = [...valuesOf(loop, undefined), extras.items, extras.identity].map((value, index) =>
    refusalOf(value, named[index], DEFAULT_LIMIT),
  );
  const reason = reasons.find((found) => found !== undefined);
  if (reason === undefined) return root;
  root.observe();
  throw new (root.value instanceof RangeError ? RangeError : TypeError)(
    `${loop.caller} cannot leave the main thread: ${reason}`,
  );
}

function runFromMain(loop: Loop, extras: Extras, collector?: number): Future<unknown> {
  const conclude =
    loop.gather === 'list' ? (parts: unknown[]) => new Results(parts, collector) : conclusionOf(loop, extras.identity);
  const copy = new Copy(loop);
  copy.collector = collector;
  if (typeof extras.items === 'number') new Shelf(currentThread(), extras.items).holdAsRoot();
  return startCopy(copy, extras, conclude);
}

/** The same as a fast form, for a task that waits for the loop at once. */
export function callLoop(depth: number, given: Loop, extras: Extras): unknown {
  // Like a spawn, a loop is refused to a task that is cleaning up.
  const cancellation = poll[CALL_LIMIT] === TRIPPED ? cancellationOfRunningTask() : undefined;
  if (cancellation !== undefined) throw cancellation;
  const loop = travelling(given);
  const conclude = conclusionOf(given, extras.identity);
  if (!isPlaced(extras)) {
    const { items, isGrainFree, bounds } = extras;
    if (bounds === undefined && isFrequent(loop)) return runFrequent(depth, loop, items, conclude);
    return runWhole(depth, new Copy(loop, true), items, conclude, isGrainFree, bounds);
  }
  const shares = sharesFor(loop, extras);
  const errands = planErrands(loop, shares, mayCutAnywhere(loop, extras));
  return errands === undefined
    ? passOn(startNear(new Copy(loop, true), shares, conclude))
    : errands.run(depth, conclude);
}

/** A bare `combine` cannot travel, but the body may: the results of the leaves come here, and go through the same tree. */
function travelling(loop: Loop): Loop {
  return loop.combine !== undefined && isBare(loop.combine) ? { ...loop, gather: 'list', combine: undefined } : loop;
}

function conclusionOf({ gather, combine }: Loop, identity: unknown): Conclude | undefined {
  if (combine === undefined) return gather === 'list' ? unsealed : undefined;
  return totalWith(combine, identity);
}

export function totalWith(combine: Lifted, identity: unknown): Conclude {
  if (isBare(combine)) return (parts) => totalOfLeaves(unsealed(parts), identity, asFunction(combine));
  return (parts) => totalOfSubtrees(parts, identity, asFunction(combine));
}

/** Slots are divided as a loop is halved, so one with `concurrency` starts in one place. */
function isPlaced({ near, bounds }: Extras): boolean {
  return bounds === undefined && near !== undefined && near.length > 0 && currentThread().settings.nodes > 1;
}

function startCopy(copy: Copy, extras: Extras, conclude: Conclude | undefined): Future<unknown> {
  if (!isPlaced(extras)) return startWhole(copy, extras.items, conclude, extras.bounds);
  return startNear(copy, sharesFor(copy.loop, extras), conclude);
}

function mayCutAnywhere({ gather }: Loop, { isGrainFree }: Extras): boolean {
  return isGrainFree === true && gather === 'nothing';
}

function sharesFor(loop: Loop, extras: Extras): Share[] {
  const near = extras.near as SharedArray<Elements>;
  const unit = mayCutAnywhere(loop, extras) ? 1 : loop.grain;
  return sharesOf([loop.lo, loop.hi], unit, near.length, (index) => shareAt(near, index));
}

function* collecting(root: Future<unknown>, collector: number, conclude: Conclude): Steps<unknown> {
  const collectors = collectorsSlot.get(currentThread());
  root.observe();
  collectors.open(collector);
  try {
    const parts = (yield* root) as unknown[];
    yield* collectors.whenComplete(collector);
    return conclude(parts);
  } finally {
    collectors.close(collector);
  }
}

export function runOnMain<T>(steps: Steps<T>): Future<T> {
  const op = drive(steps);
  currentThread().scope().track(op);
  return op;
}

const FROM_MAIN = internalTask('loops.fromMain', { name: 'loop', kind: 'plain', native: runFromMain });
