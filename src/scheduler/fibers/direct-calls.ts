import type { Clock } from '../../base/clock.ts';
import { type Future, fulfilled } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { poll, SPAWN_LIMIT, stack, threw } from '../../coroutine/unwinding.ts';
import { EXTENSION } from '../../values/extension.ts';
import { membershipOf } from '../../values/families.ts';
import { isCopyOfItself, isObject } from '../../values/primitives.ts';
import type { Slice } from '../turns/slices.ts';
import { SLICE_MILLISECONDS } from '../turns/turn-policy.ts';
import type { Execution } from './execution.ts';
import { storagesInUse } from './stores.ts';

/** In one slice, for one task. So many take about a hundredth of it. */
const MOST_STOPS = { usually: 48, underChaos: 1 };
/** Plain code does not know how deep the stack is, so each of these may stand for all the calls that a stack may have. */
const MOST_NESTED = 64;

/**
 * To queue a child stops its parent. A task that does that too often is called directly for the rest of the slice,
 * whose end lets the parent go on even if the child is endless. See ../README.md.
 */
export class DirectCalls {
  /** How many are on the native stack. */
  nested = 0;
  private readonly execution: Execution;
  private readonly slice: Slice;
  private readonly clock: Clock;
  private readonly mostStops: number;
  private readonly stops = new Map<Definition, number>();
  private countedSince = Number.NEGATIVE_INFINITY;
  private lastCalled: Definition | undefined = undefined;

  constructor(execution: Execution, slice: Slice, clock: Clock, hasChaos: boolean) {
    this.execution = execution;
    this.slice = slice;
    this.clock = clock;
    this.mostStops = hasChaos ? MOST_STOPS.underChaos : MOST_STOPS.usually;
  }

  /** Gives the child's handle, or undefined if it is to be queued. */
  call(definition: Definition, args: unknown[]): Future<unknown> | undefined {
    const { nested } = this;
    if (stack.unwinding || this.execution.running === undefined || !definition.compiled) return undefined;
    if (storagesInUse.size > 0 || !(stack.passesOriginals || needNoCopy(args))) return undefined;
    if (definition !== this.lastCalled && !this.hasStoppedTooOften(definition)) return undefined;
    stack.beforeChild?.();
    if (nested > poll[SPAWN_LIMIT] || nested >= MOST_NESTED) return undefined;
    stack.passesOriginals = false;
    this.nested = nested + 1;
    let result: unknown;
    try {
      result = definition.fast(nested + 1, ...args);
    } catch (overflow) {
      threw(definition, overflow);
    }
    this.nested = nested;
    return stack.unwinding ? this.execution.queueStopped(definition, result, nested) : fulfilled(result);
  }

  endSlice(): void {
    this.stops.clear();
    this.lastCalled = undefined;
    // Code that is stopped by force unwinds no count.
    this.nested = 0;
  }

  private hasStoppedTooOften(definition: Definition): boolean {
    const { slice, stops } = this;
    if ((stops.get(definition) ?? 0) < this.mostStops) {
      this.countStop(definition);
      return false;
    }
    if (!slice.isLimited) slice.limit();
    this.lastCalled = definition;
    return true;
  }

  private countStop(definition: Definition): void {
    const { stops } = this;
    const now = this.clock.now();
    if (now > this.countedSince + SLICE_MILLISECONDS) {
      this.countedSince = now;
      stops.clear();
    }
    stops.set(definition, (stops.get(definition) ?? 0) + 1);
  }
}

/** The parent goes on if the child stops, so it must have no way to change them. */
function needNoCopy(args: readonly unknown[]): boolean {
  for (let i = 0; i < args.length; i++) {
    const value = args[i];
    if (isCopyOfItself(value)) continue;
    if (!isObject(value) || !(EXTENSION in value || membershipOf(value) !== undefined)) return false;
  }
  return true;
}
