// From the arguments of parallelFor, parallelReduce and parallelMap to a loop that runs.
import { type Future, fulfilled } from '../base/future.ts';
import { placingArrayOf } from '../dsm/brands.ts';
import { currentThread } from '../thread/thread.ts';
import type { LoopOptions } from './api.ts';
import { bodyFrom, checkItems, checkOptions, checkRange, combineFrom } from './arguments.ts';
import { boundsOf } from './bounds.ts';
import { defaultGrain, type Loop, reductionGrain } from './loop.ts';
import { type Extras, startLoop } from './start.ts';

/** An empty loop gives its `identity`. */
export interface Plan extends Extras {
  readonly loop: Loop;
  readonly items?: unknown[];
}

const NO_OPTIONS: LoopOptions = {};

export function planFor(lo: number, hi: number, body: unknown, options = NO_OPTIONS): Plan {
  const caller = 'parallelFor';
  checkRange(caller, lo, hi);
  checkOptions(caller, options);
  const { nodes, workers } = currentThread().settings;
  const grain = options.grain ?? defaultGrain(hi - lo, nodes * workers);
  const loop: Loop = { caller, lo, hi, grain, body: bodyFrom(caller, body), gather: 'nothing', combine: undefined };
  return {
    loop,
    items: undefined,
    identity: undefined,
    near: nearOf(options),
    bounds: boundsOf(options.concurrency),
    isGrainFree: options.grain === undefined,
  };
}

export function planReduce(
  lo: number,
  hi: number,
  identity: unknown,
  body: unknown,
  combine: unknown,
  options = NO_OPTIONS,
): Plan {
  const caller = 'parallelReduce';
  checkRange(caller, lo, hi);
  checkOptions(caller, options);
  const grain = options.grain ?? reductionGrain(hi - lo);
  const loop: Loop = {
    caller,
    lo,
    hi,
    grain,
    body: bodyFrom(caller, body),
    gather: 'combined',
    combine: combineFrom(caller, combine),
  };
  return {
    loop,
    items: undefined,
    identity,
    near: nearOf(options),
    bounds: boundsOf(options.concurrency),
    isGrainFree: options.grain === undefined,
  };
}

export function planMap(given: Iterable<unknown>, body: unknown, options = NO_OPTIONS): Plan {
  const caller = 'parallelMap';
  checkItems(given);
  checkOptions(caller, options);
  const items = [...given];
  const loop: Loop = {
    caller,
    lo: 0,
    hi: items.length,
    grain: 1,
    body: bodyFrom(caller, body),
    gather: 'list',
    combine: undefined,
  };
  return {
    loop,
    items,
    identity: [],
    near: undefined,
    bounds: boundsOf(options.concurrency, options.grain),
    isGrainFree: false,
  };
}

function nearOf({ near }: LoopOptions): Extras['near'] {
  return placingArrayOf(near) as Extras['near'];
}

export function startPlan({ loop, ...extras }: Plan): Future<unknown> {
  return loop.hi <= loop.lo ? fulfilled(extras.identity) : startLoop(loop, extras);
}
