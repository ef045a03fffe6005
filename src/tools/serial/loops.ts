import { types } from 'node:util';
import { REJECTED } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { AnyFunction } from '../../coroutine/definition.ts';
import { shown } from '../../dsm/errors.ts';
import type { Elements } from '../../dsm/types.ts';
import type { LoopOptions } from '../../loops/api.ts';
import { checkItems, checkOptions, checkRange } from '../../loops/arguments.ts';
import { type Combine, reductionGrain, taskDefinitionOf } from '../../loops/loop.ts';
import { totalOfLeaves } from '../../loops/tally.ts';
import { SerialArray } from './arrays.ts';
import { type Body, MAIN_CALL } from './call.ts';
import { launch, newCall } from './calls.ts';
import { inRuntime, running, watcher } from './flow.ts';
import type { SerialOp } from './op.ts';
import { allOf, attempt } from './waits.ts';

/** In elements. The real `scan` has blocks of this size, which decide the bits of its results. */
const BLOCK = 16_384;

interface Loop {
  readonly name: string;
  readonly location: string;
  readonly body: AnyFunction;
  readonly combine?: Combine;
  readonly calls: number;
  argumentsOf(index: number): unknown[];
  conclude(results: unknown[]): unknown;
}

export function parallelFor(lo: number, hi: number, body: AnyFunction, options: LoopOptions = {}): SerialOp<unknown> {
  return attempt(() => {
    const [name, location] = ['parallelFor', watcher.siteOf(parallelFor)];
    checkLoop(name, lo, hi, options);
    const grain = options.grain ?? watcher.grainFor(hi - lo, location);
    return startLoop({ name, location, body, ...rangesOf(lo, hi, grain), conclude: () => undefined });
  });
}

export function parallelReduce(
  lo: number,
  hi: number,
  identity: unknown,
  body: AnyFunction,
  combine: Combine,
  options: LoopOptions = {},
): SerialOp<unknown> {
  return attempt(() => {
    const [name, location] = ['parallelReduce', watcher.siteOf(parallelReduce)];
    checkLoop(name, lo, hi, options);
    checkCombine(name, combine);
    const ranges = rangesOf(lo, hi, options.grain ?? reductionGrain(Math.max(1, hi - lo)));
    const conclude = (results: unknown[]): unknown => totalOfLeaves(results, identity, combine);
    return startLoop({ name, location, body, combine, ...ranges, conclude });
  });
}

export function parallelMap(items: readonly unknown[], body: AnyFunction): SerialOp<unknown> {
  return attempt(() => {
    checkItems(items);
    const [name, location, kept] = ['parallelMap', watcher.siteOf(parallelMap), [...items]];
    const argumentsOf = (index: number): unknown[] => [kept[index], index];
    return startLoop({ name, location, body, calls: kept.length, argumentsOf, conclude: (results) => results });
  });
}

export function sort(array: SerialArray): SerialOp<unknown> {
  return attempt(() => startWhole('sort', watcher.siteOf(sort), array, (elements) => void elements.sort()));
}

export function scan(
  array: SerialArray,
  combine: Combine = (a, b) => (a as number) + (b as number),
): SerialOp<unknown> {
  return attempt(() => {
    checkCombine('scan', combine);
    return startWhole('scan', watcher.siteOf(scan), array, (elements) => scanBlocks(elements as Float64Array, combine));
  });
}

function checkLoop(name: string, lo: number, hi: number, options: LoopOptions): void {
  checkRange(name, lo, hi);
  checkOptions(name, options?.near instanceof SerialArray ? { grain: options.grain } : options);
}

function checkCombine(name: string, combine: AnyFunction): void {
  const isPlain =
    typeof combine === 'function' && !types.isAsyncFunction(combine) && !types.isGeneratorFunction(combine);
  if (isPlain && taskDefinitionOf(combine) === undefined) return;
  throw new TypeError(`The combine of ${name} must be a plain function, not ${shown(combine)}.`);
}

function rangesOf(lo: number, hi: number, grain: number): Pick<Loop, 'calls' | 'argumentsOf'> {
  return {
    calls: Math.max(0, Math.ceil((hi - lo) / grain)),
    argumentsOf: (index) => [lo + index * grain, Math.min(hi, lo + (index + 1) * grain)],
  };
}

function startLoop(loop: Loop): SerialOp<unknown> {
  const { name, location } = loop;
  const body = bodyOf(loop);
  function* native(): Steps<unknown> {
    return loop.conclude(yield* inRuntime(() => startIterations(loop, body)));
  }
  const call = newCall({ name, location, native }, 'loop', []);
  call.width = Math.max(1, loop.calls);
  return launch(call, [loop.body, loop.combine]);
}

function bodyOf({ name, location, body }: Loop): Body {
  if (typeof body !== 'function') throw new TypeError(`The body of ${name} must be a function, not ${shown(body)}.`);
  const definition = taskDefinitionOf(body);
  if (definition !== undefined || running !== MAIN_CALL) return definition ?? { name, location, native: body };
  throw new TypeError(`On the main thread, the body of ${name} must be a task. Pass one, or move the loop into one.`);
}

function startIterations({ calls, argumentsOf }: Loop, body: Body): SerialOp<unknown[]> {
  const handles: SerialOp<unknown>[] = [];
  while (handles.length < calls && handles.at(-1)?.state !== REJECTED) {
    handles.push(launch(newCall(body, 'iteration', argumentsOf(handles.length))));
  }
  return allOf(handles);
}

/** The runtime's own algorithms have no races inside, so each is one call that writes the whole array. */
function startWhole(
  name: string,
  location: string,
  array: SerialArray,
  step: (elements: Elements) => void,
): SerialOp<unknown> {
  if (!(array instanceof SerialArray)) throw new TypeError(`${name} needs a shared array, not ${shown(array)}.`);
  const native = (): void => step(inRuntime(() => SerialArray.overwrite(array)));
  const call = newCall({ name, location, native }, 'loop', []);
  call.width = Math.max(1, Math.ceil(array.length / BLOCK));
  return launch(call);
}

/** It groups the operations as the real scan does, and stores each partial result before using it. */
function scanBlocks(elements: Float64Array, combine: Combine): void {
  const accumulate = (values: Float64Array): Float64Array => {
    for (let i = 1; i < values.length; i++) values[i] = combine(values[i - 1], values[i]) as number;
    return values;
  };
  const carry = elements.slice(0, 1);
  for (let lo = 0; lo < elements.length; lo += BLOCK) {
    const block = elements.subarray(lo, lo + BLOCK);
    const total = accumulate(block.slice())[block.length - 1];
    if (lo > 0) block[0] = combine(carry[0], block[0]) as number;
    accumulate(block);
    carry[0] = lo > 0 ? (combine(carry[0], total) as number) : total;
  }
}
