// What compiled code calls for a loop that it waits for at once. The loop then runs on the caller's own stack.
import { type AnyFunction, CALL_FORM, Lifted } from '../coroutine/definition.ts';
import { CALL_LIMIT, poll, TRIPPED } from '../coroutine/unwinding.ts';
import { isSharedArray, placingArrayOf } from '../dsm/brands.ts';
import { currentThread } from '../thread/thread.ts';
import type { LoopOptions } from './api.ts';
import { loopTask } from './forms.ts';
import { type Plan, planFor, planMap, planReduce } from './plans.ts';
import { callLoop, totalWith } from './start.ts';
import { leaderSlot } from './team/leader.ts';
import type { Team } from './team/team.ts';

export function addCallForm(api: AnyFunction, begin: AnyFunction): void {
  Object.defineProperty(api, CALL_FORM, { value: loopTask(`loops.${api.name}`, { begin }) });
}

export function callFor(depth: number, lo: number, hi: number, body: unknown, options?: LoopOptions): unknown {
  const team = teamToRepeat(depth, lo, hi, body, undefined, options);
  return team === undefined ? callPlan(depth, planFor(lo, hi, body, options)) : team.run(depth, undefined);
}

export function callReduce(
  depth: number,
  lo: number,
  hi: number,
  identity: unknown,
  body: unknown,
  combine: unknown,
  options?: LoopOptions,
): unknown {
  const team = combine instanceof Lifted ? teamToRepeat(depth, lo, hi, body, combine, options) : undefined;
  if (team === undefined) return callPlan(depth, planReduce(lo, hi, identity, body, combine, options));
  return team.run(depth, totalWith(combine as Lifted, identity));
}

export function callMap(depth: number, items: Iterable<unknown>, body: unknown, options?: LoopOptions): unknown {
  return callPlan(depth, planMap(items, body, options));
}

function callPlan(depth: number, plan: Plan): unknown {
  return plan.loop.hi <= plan.loop.lo ? plan.identity : callLoop(depth, plan.loop, plan);
}

/** The team of this body's last loop, if this one is the same but for the numbers and arrays that it captured. */
function teamToRepeat(
  depth: number,
  lo: number,
  hi: number,
  body: unknown,
  combine: Lifted | undefined,
  options?: LoopOptions,
): Team | undefined {
  const thread = currentThread();
  if (!(body instanceof Lifted) || poll[CALL_LIMIT] === TRIPPED || thread.observer !== undefined) return undefined;
  const team = leaderSlot.get(thread)?.standingTeamOf(body.definition);
  if (team === undefined || !areAcceptable(options)) return undefined;
  const { copy, isGrainFree } = team.charter;
  const { loop } = copy;
  const isSame =
    lo === loop.lo &&
    hi === loop.hi &&
    options?.grain === (isGrainFree ? undefined : loop.grain) &&
    combine?.definition === loop.combine?.definition;
  return isSame && team.renew(body.captured, depth) ? team : undefined;
}

function areAcceptable(options: LoopOptions | undefined): boolean {
  if (options === undefined) return true;
  return (
    typeof options === 'object' &&
    options !== null &&
    options.concurrency === undefined &&
    (options.near === undefined || isSharedArray(placingArrayOf(options.near)))
  );
}
