import { REJECTED } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { type AnyFunction, type Definition, Lifted } from '../../coroutine/definition.ts';
import { Records } from '../../data/records.ts';
import { checkSortOfRows, sortRowSteps } from '../../data/sort-rows.ts';
import type { LoopOptions } from '../../loops/api.ts';
import { checkSharedArray, combineFrom } from '../../loops/arguments.ts';
import { asFunction, type Loop } from '../../loops/loop.ts';
import { type Plan, planFor, planMap, planReduce } from '../../loops/plans.ts';
import { BLOCK, scanInTurn } from '../../loops/scan.ts';
import { totalOfLeaves } from '../../loops/tally.ts';
import { SerialArray } from './arrays.ts';
import type { Body } from './call.ts';
import { launch, newCall } from './calls.ts';
import { inRuntime, watcher } from './flow.ts';
import { SerialOp } from './op.ts';
import { allOf, attempt } from './waits.ts';

export function parallelFor(lo: number, hi: number, body: unknown, options?: LoopOptions): SerialOp<unknown> {
  return attempt(() => {
    const [plan, location] = [planFor(lo, hi, body, options), watcher.siteOf()];
    const grain = plan.isGrainFree ? watcher.grainFor(hi - lo, location) : plan.loop.grain;
    return startPlan({ ...plan, loop: { ...plan.loop, grain } }, location);
  });
}

export function parallelReduce(...args: Parameters<typeof planReduce>): SerialOp<unknown> {
  return attempt(() => startPlan(planReduce(...args), watcher.siteOf()));
}

export function parallelMap(...args: Parameters<typeof planMap>): SerialOp<unknown> {
  return attempt(() => startPlan(planMap(...args), watcher.siteOf()));
}

export function sort(data: SerialArray | Records, field?: unknown): SerialOp<unknown> {
  return attempt(() => {
    const location = watcher.siteOf();
    if (data instanceof Records) {
      checkSortOfRows(data, field);
      return startWhole('sort', location, data.length, () => sortRowSteps(data, field));
    }
    checkSharedArray('sort', data);
    return startWhole('sort', location, data.length, () => void inRuntime(() => SerialArray.overwrite(data)).sort());
  });
}

export function scan(array: SerialArray, combine?: unknown): SerialOp<unknown> {
  return attempt(() => {
    checkSharedArray('scan', array);
    const lifted = combine === undefined ? undefined : combineFrom('scan', combine);
    return startWhole('scan', watcher.siteOf(), array.length, () => {
      inRuntime(() => SerialArray.overwrite(array));
      return array.length === 0 ? undefined : scanInTurn(array as never, lifted);
    });
  });
}

/** Nothing is compiled here, so a function that is no task has been lifted bare. */
function functionOf(given: Loop['body'] | undefined): AnyFunction | undefined {
  return given instanceof Lifted ? (given.captured[0] as AnyFunction) : undefined;
}

function startPlan({ loop, items, identity, bounds }: Plan, location: string): SerialOp<unknown> {
  const { caller: name, lo, hi, grain, gather, combine } = loop;
  const calls = hi > lo ? Math.ceil((hi - lo) / grain) : 0;
  const bare = functionOf(loop.body);
  const body = bare === undefined ? (loop.body as Definition) : { name, location, native: bare };
  const argumentsOf = (index: number): unknown[] =>
    items === undefined ? [lo + index * grain, Math.min(hi, lo + (index + 1) * grain)] : [items[index], index];
  function* native(): Steps<unknown> {
    const results = yield* iterate(calls, body, argumentsOf, bounds?.[0] || calls);
    if (combine !== undefined) return totalOfLeaves(results, identity, asFunction(combine));
    return gather === 'list' ? results : undefined;
  }
  const call = newCall({ name, location, native }, 'loop', []);
  call.width = Math.max(1, calls);
  return launch(call, [bare, functionOf(combine)]);
}

function* iterate(
  calls: number,
  body: Body,
  argumentsOf: (index: number) => unknown[],
  slots: number,
): Steps<unknown[]> {
  const handles: SerialOp<unknown>[] = [];
  let [underway, hasFailed] = [0, false];
  // It has no mark: to wait for a slot orders no memory.
  let room: SerialOp<void> | undefined;
  const startSome = (): SerialOp<void> | undefined => {
    while (handles.length < calls && !hasFailed) {
      if (underway === slots) return new SerialOp<void>();
      const handle = launch(newCall(body, 'iteration', argumentsOf(handles.length)));
      handles.push(handle);
      underway++;
      handle.subscribe(() => {
        underway--;
        hasFailed ||= handle.state === REJECTED;
        room?.settle(false, undefined);
      });
    }
    return undefined;
  };
  for (room = inRuntime(startSome); room !== undefined; room = inRuntime(startSome)) yield* room;
  return yield* inRuntime(() => allOf(handles));
}

/** The runtime's own algorithms have no races inside, so each is one call. */
function startWhole(name: string, location: string, length: number, native: () => unknown): SerialOp<unknown> {
  const call = newCall({ name, location, native }, 'loop', []);
  call.width = Math.max(1, Math.ceil(length / BLOCK));
  return launch(call);
}
