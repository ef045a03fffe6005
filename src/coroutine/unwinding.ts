// What compiled bodies call to turn the native stack into frames. A body has three kinds of site:
//
//   spawn:  v = depth > poll[SPAWN_LIMIT] ? defer(CHILD, [x]) : childFast(depth + 1, x);
//           if (stack.unwinding) return captureSpawn(SELF, site, [live locals], v, handleEscapes);
//   call:   v = depth > poll[CALL_LIMIT] ? defer(CHILD, [x]) : childFast(depth + 1, x);
//           if (stack.unwinding) return captureCall(SELF, site, [live locals], v);
//   wait:   v = wait(operand);      // or delegate(operand), for yield*
//           if (stack.unwinding) return captureWait(SELF, site, [live locals]);
//
// A fast form ends in `catch (error) { return threw(SELF, error); }`, so it never throws and never has an unfinished
// child. That of a lifted body leaves the `catch` to its caller. A result is never a thenable: a body waits for one
// that it returns.
import { FULFILLED, Future } from '../base/future.ts';
import { TRIPPED } from '../shared/threads.ts';
import type { Definition } from './definition.ts';

export const SPAWN_LIMIT = 0;
export const CALL_LIMIT = 1;
/** The most task calls on the native stack. The rest of the stack is left to the user's own recursion. */
export const MAX_NATIVE_DEPTH = 400;
export { TRIPPED };

/**
 * The depths beyond which a site must defer. Other threads trip them to get this worker's attention, so one plain
 * load checks for that and for a deep stack. A compiled module reads this binding once, as it loads.
 */
export let poll: Int32Array = Int32Array.of(MAX_NATIVE_DEPTH, MAX_NATIVE_DEPTH);

/** Call before any compiled module loads. */
export function setPollWords(words: Int32Array): void {
  poll = words;
}

/** How a captured call had stopped. */
export const Stop = {
  /** It has not begun; `locals` are its arguments. */
  deferred: 0,
  /** It threw `value`. */
  threw: 1,
  /** It waits for `value`. */
  wait: 2,
  /** As `wait`, but `value` is the operand of a `yield*`. */
  delegate: 3,
  /** It called the previous capture of the trail, or if there is none, a task that gave `value`. */
  call: 4,
  /** The same for a spawn whose handle is only ever joined by this call. */
  spawn: 5,
  /** The same for a spawn whose handle may be stored or passed on. */
  spawnEscaping: 6,
  /** The same for one of several children that it waits for at once. `value` is their `Siblings`. */
  oneOfAll: 7,
} as const;
export type Stop = (typeof Stop)[keyof typeof Stop];

export interface Capture {
  readonly definition: Definition;
  readonly stop: Stop;
  readonly site: number;
  readonly locals: unknown[];
  readonly value: unknown;
  /** Called as the call's own code once it has a frame, and before anything inside it goes on. */
  onFrame: (() => void) | undefined;
}

export interface Siblings {
  /** What the child gave, if it has ended. */
  readonly result: unknown;
  /** Queues the later children, the last first, and gives what their parent waits for. It is called in the parent's scope. */
  queueAfter(child: Future<unknown>): unknown;
}

interface Dealer {
  /** Gives the child's handle, or undefined if the spawn is to go the usual way. */
  deal(definition: Definition, args: unknown[], handleEscapes: boolean): Future<unknown> | undefined;
}

class Stack {
  /** Every site must capture. Plain code may set this and run on, so it does not mean that a body is leaving. */
  unwinding = false;
  /** The calls captured so far, innermost first. */
  trail: Capture[] = [];
  operand: unknown = undefined;
  operandStop: Stop = Stop.wait;
  /** A lifted body calls this before it spawns or calls a task. It may begin an unwinding. */
  beforeChild: (() => void) | undefined = undefined;
  /** A resumable form hands it the spawns of its loops, while the poll is tripped or `isDealing` is set. */
  dealer: Dealer | undefined = undefined;
  isDealing = false;
  /** The child that is being queued needs no copy of its arguments. */
  passesOriginals = false;
  /** Its parent will do nothing more before it waits. */
  isWaitNext = false;
}

export const stack = new Stack();

/** Makes the running body capture at its next site, or its caller if it returns first. */
export function beginUnwinding(): void {
  stack.unwinding = true;
  poll[SPAWN_LIMIT] = TRIPPED;
  poll[CALL_LIMIT] = TRIPPED;
}

/** Shared, and never written. A million waiting frames would otherwise each hold an empty array. */
export const NO_LOCALS: unknown[] = [];

function record(definition: Definition, stop: Stop, site: number, locals: unknown[], value: unknown): void {
  stack.unwinding = true;
  stack.trail.push({
    definition,
    stop,
    site,
    locals: locals.length > 0 ? locals : NO_LOCALS,
    value,
    onFrame: undefined,
  });
}

export function defer(definition: Definition, args: unknown[]): void {
  record(definition, Stop.deferred, 0, args, undefined);
}

export function threw(definition: Definition, error: unknown): void {
  record(definition, Stop.threw, 0, NO_LOCALS, error);
}

export function captureCall(definition: Definition, site: number, locals: unknown[], result: unknown): void {
  record(definition, Stop.call, site, locals, result);
}

/** The site resumes with a handle, which may be pending. */
export function captureSpawn(
  definition: Definition,
  site: number,
  locals: unknown[],
  result: unknown,
  handleEscapes: boolean,
): void {
  record(definition, handleEscapes ? Stop.spawnEscaping : Stop.spawn, site, locals, result);
}

export function captureWait(definition: Definition, site: number, locals: unknown[]): void {
  record(definition, stack.operandStop, site, locals, stack.operand);
  stack.operand = undefined;
}

/** Makes the `captureWait` that follows one of a call that was running a child. */
export function captureAsOneOfAll(result: unknown, queueAfter: Siblings['queueAfter']): void {
  suspendOn({ result, queueAfter }, Stop.oneOfAll);
}

/** Makes the `captureWait` that follows a `captureCall`. */
export function captureAsCall(): void {
  suspendOn(undefined, Stop.call);
}

/** For a hand-written form: captures the running call, which goes on at `site` with the outcome of the operand. */
export function suspend(definition: Definition, site: number, locals: unknown[], operand: unknown): void {
  beginUnwinding();
  wait(operand);
  captureWait(definition, site, locals);
}

/** For the call that was captured last. Children that the action starts run in the opposite order. */
export function whenFramed(action: () => void): void {
  stack.trail[stack.trail.length - 1].onFrame = action;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  if (typeof value === 'object' ? value === null : typeof value !== 'function') return false;
  return typeof (value as PromiseLike<unknown>).then === 'function';
}

/** `await operand`. Gives the value if it is there, and otherwise starts unwinding. */
export function wait(operand: unknown): unknown {
  if (poll[CALL_LIMIT] !== TRIPPED && !stack.unwinding) {
    if (operand instanceof Future) {
      if (operand.state === FULFILLED) return operand.value;
    } else if (!isThenable(operand)) return operand;
  }
  return suspendOn(operand, Stop.wait);
}

/** `yield* operand`, where the operand is an op or a generator that waits for ops. */
export function delegate(operand: unknown): unknown {
  return operand instanceof Future ? wait(operand) : suspendOn(operand, Stop.delegate);
}

function suspendOn(operand: unknown, stop: Stop): void {
  stack.unwinding = true;
  stack.operand = operand;
  stack.operandStop = stop;
}
