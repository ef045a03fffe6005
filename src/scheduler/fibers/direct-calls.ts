import type { Clock } from '../../base/clock.ts';
import { type Future, fulfilled } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { poll, SPAWN_LIMIT, stack, threw } from '../../coroutine/unwinding.ts';
import { flatCopyOf } from '../../values/flat-copy.ts';
import type { Slice } from '../turns/slices.ts';
import { SLICE_MILLISECONDS } from '../turns/turn-policy.ts';
import type { Execution } from './execution.ts';
import { storagesInUse } from './stores.ts';

/** Starts of one task in a slice. To queue so many takes about a hundredth of it. */
const OFTEN = { usually: 48, underChaos: 1 };
const MEMORY_MILLISECONDS = 3 * SLICE_MILLISECONDS;
/** Plain code does not know how deep the stack is, so each of these may stand for all the calls that a stack may have. */
const MOST_NESTED = 64;

/**
 * To queue a child stops its parent, so a task that is started often is called directly. The slice is then limited,
 * and its end lets the parent go on even if the child is endless. See ../README.md.
 */
export class DirectCalls {
  /** How many are on the native stack. */
  nested = 0;
  private readonly execution: Execution;
  private readonly slice: Slice;
  private readonly clock: Clock;
  private readonly often: number;
  /** In this slice, and in the one before. */
  private starts = new Map<Definition, number>();
  private earlierStarts = new Map<Definition, number>();
  private countedSince = Number.NEGATIVE_INFINITY;
  /** Its calls are counted apart, since a map takes as long as a call. */
  private lastCalled: Definition | undefined = undefined;
  private lastCalls = 0;

  constructor(execution: Execution, slice: Slice, clock: Clock, hasChaos: boolean) {
    this.execution = execution;
    this.slice = slice;
    this.clock = clock;
    this.often = hasChaos ? OFTEN.underChaos : OFTEN.usually;
  }

  /** Gives the child's handle, or undefined if it is to be queued. */
  call(definition: Definition, args: unknown[]): Future<unknown> | undefined {
    const { nested } = this;
    if (stack.unwinding || this.execution.running === undefined || !definition.compiled) return undefined;
    if (storagesInUse.size > 0) return undefined;
    if (definition === this.lastCalled) this.lastCalls++;
    else if (!this.isFrequent(definition)) return undefined;
    stack.beforeChild?.();
    if (nested > poll[SPAWN_LIMIT] || nested >= MOST_NESTED) return undefined;
    // The parent goes on if the child stops, and may then change what it gave.
    const given = stack.passesOriginals ? args : flatCopyOf(args);
    if (given === undefined) return undefined;
    stack.passesOriginals = false;
    this.nested = nested + 1;
    let result: unknown;
    try {
      result = definition.fast(nested + 1, ...given);
    } catch (overflow) {
      threw(definition, overflow);
    }
    this.nested = nested;
    return stack.unwinding ? this.execution.queueStopped(definition, result, nested) : fulfilled(result);
  }

  /** Whether the next call may count on the slice being limited. */
  get needLimit(): boolean {
    return this.lastCalled !== undefined;
  }

  endSlice(): void {
    this.countLastCalls();
    // Code that is stopped by force unwinds no count.
    this.nested = 0;
  }

  private isFrequent(definition: Definition): boolean {
    const { slice, often } = this;
    this.countLastCalls();
    this.forgetOldCounts();
    const starts = this.count(definition, 1);
    if (starts <= often && (this.earlierStarts.get(definition) ?? 0) <= often) return false;
    slice.limit();
    this.lastCalled = definition;
    return true;
  }

  private count(definition: Definition, more: number): number {
    const starts = (this.starts.get(definition) ?? 0) + more;
    this.starts.set(definition, starts);
    return starts;
  }

  private countLastCalls(): void {
    if (this.lastCalled !== undefined) this.count(this.lastCalled, this.lastCalls);
    this.lastCalled = undefined;
    this.lastCalls = 0;
  }

  private forgetOldCounts(): void {
    const now = this.clock.now();
    const age = now - this.countedSince;
    if (age < SLICE_MILLISECONDS) return;
    this.earlierStarts = age < MEMORY_MILLISECONDS ? this.starts : new Map();
    this.starts = new Map();
    this.countedSince = now;
  }
}
