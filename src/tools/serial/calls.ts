// The life of a call: its start, its body, its cancelling and its end.
import { types } from 'node:util';
import { combineErrors } from '../../base/suppress.ts';
import type { AnyFunction } from '../../coroutine/definition.ts';
import { abortError } from '../../scheduler/fibers/cancellation.ts';
import { isAbortError } from '../../scheduler/fibers/children.ts';
import { MAX_DEPTH } from '../../scheduler/limits.ts';
import { encodeArguments } from '../../scheduler/stealing/launch.ts';
import { later } from './agenda.ts';
import { type Body, Call, type Start } from './call.ts';
import { copyOf } from './copy.ts';
import { comeAfter, inProgram, inRuntime, running, visit, watcher } from './flow.ts';
import { SerialOp } from './op.ts';

/** With more calls than this under way, a child is queued. That bounds the native stack, and the memory. */
const MOST_UNDER_WAY = 128;
/** A child is also queued this often, so that timers and I/O get their turn. */
const STARTS_PER_TURN = 4096;
const THREW = Symbol('threw');
const NO_FUNCTIONS: readonly unknown[] = [];

let underWay = 0;
let starts = 0;

/** A child of the running call, for `launch`. */
export function newCall(body: Body, start: Start, args: unknown[]): Call {
  if (running.hasEnded) {
    throw new Error(`${body.name} was started from a callback after its task ${running.body.name} had ended.`);
  }
  if (running.depth >= MAX_DEPTH) throw new RangeError(`${body.name} is more than ${MAX_DEPTH} calls and spawns deep.`);
  throwIfCancelled(start === 'call' || start === 'loop');
  const call = new Call(body, start, args, running);
  const purpose = start === 'detach' ? 'message' : 'frame';
  if (call.startsElsewhere) call.args = copyOf(args, purpose, () => encodeArguments(body, args, purpose));
  return call;
}

export function launch<T>(call: Call, functions = NO_FUNCTIONS): SerialOp<T> {
  const owner = call.owner as Call;
  const handle = new SerialOp<unknown>(call);
  call.handle = handle;
  owner.children ??= new Set();
  owner.children.add(call);
  watcher.created?.(call, functions);
  const mark = watcher.mark();
  if (underWay < MOST_UNDER_WAY && ++starts % STARTS_PER_TURN !== 0) visit(call, mark, begin);
  else later(() => visit(call, mark, begin));
  watcher.forked?.(call);
  return handle as SerialOp<T>;
}

/** What serves to tidy up is refused only once. */
export function throwIfCancelled(servesCleaningUp: boolean): void {
  if (running.cancelReason === undefined || (servesCleaningUp && running.isCleaningUp)) return;
  running.isCleaningUp = true;
  throw running.cancelReason;
}

export function cancel(calls: Iterable<Call>, reason: Error): void {
  const left = [...calls];
  for (let call = left.pop(); call !== undefined; call = left.pop()) {
    if (call.cancelReason !== undefined) continue;
    call.cancelReason = reason;
    call.isCleaningUp = Boolean(call.children?.size || call.waits?.size);
    for (const child of call.children ?? []) left.push(child);
    for (const wait of call.waits ?? []) wait.withdraw(reason);
  }
}

function begin(call: Call): void {
  underWay++;
  watcher.begun?.(call);
  const { args, body, cancelReason } = call;
  call.args = [];
  const result = stepOf(call, () => {
    if (cancelReason !== undefined) throw cancelReason;
    return (body.native as AnyFunction)(...args);
  });
  if (result === THREW) return;
  if (types.isGeneratorObject(result)) advance(call, result as Generator);
  else if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') endAfter(call, result);
  else endBody(call, false, result);
}

/** A step that throws ends the body. */
function stepOf<T>(call: Call, step: () => T): T | typeof THREW {
  try {
    return inProgram(step);
  } catch (error) {
    endBody(call, true, error);
    return THREW;
  }
}

function endAfter(call: Call, promise: unknown): void {
  const onValue = (value: unknown): void => inRuntime(() => endBody(call, false, value));
  const onError = (error: unknown): void => inRuntime(() => endBody(call, true, error));
  inProgram(() => Promise.resolve(promise).then(onValue, onError));
}

function advance(call: Call, steps: Generator): void {
  const step = stepOf(call, () => {
    let next = steps.next();
    while (!next.done && !(next.value instanceof SerialOp)) {
      next = steps.throw(new TypeError(`${call.body.name} used yield. Wait for an op with yield*.`));
    }
    return next;
  });
  if (step === THREW) return;
  const mark = watcher.mark();
  if (step.done) endBody(call, false, step.value);
  else (step.value as SerialOp<unknown>).subscribe(() => later(() => visit(call, mark, () => advance(call, steps))));
}

function endBody(call: Call, failed: boolean, value: unknown): void {
  endLaterThan(call, watcher.mark());
  if (failed)
    cancel(call.children ?? [], call.cancelReason ?? abortError('The task was cancelled: its parent failed.'));
  for (const wait of call.waits ?? []) {
    if (failed || !wait.mustFinish) wait.withdraw(abortError('The task ended without waiting for this.'));
  }
  call.outcome = { failed, value };
  if (isOver(call)) end(call);
}

function endLaterThan(call: Call, mark: unknown): void {
  call.endMark = call.endMark === undefined ? mark : watcher.merge(call.endMark, mark);
}

function isOver({ outcome, children, waits }: Call): boolean {
  return outcome !== undefined && !children?.size && !waits?.size;
}

/** One of the things that the call's end waits for is done. */
export function endIfOver(call: Call): void {
  if (isOver(call)) later(() => isOver(call) && visit(call, call.endMark, end));
}

function end(call: Call): void {
  const { failed, value } = outcomeOf(call);
  const handle = call.handle as SerialOp<unknown>;
  const owner = call.owner as Call;
  comeAfter(call.endMark);
  for (const view of call.views?.values() ?? []) watcher.closed?.(view, false);
  watcher.ended?.(call, failed, value);
  underWay--;
  // A tool may keep the call for its report, but needs none of these.
  call.handle = call.outcome = call.endMark = call.children = call.views = call.failures = undefined;
  const mark = watcher.mark();
  if (failed && call.cancelReason !== undefined && isAbortError(value) && call.root !== call) handle.isObserved = true;
  handle.settle(failed, value, mark);
  owner.children?.delete(call);
  if (owner.parent !== undefined) endLaterThan(owner, mark);
  endIfOver(owner);
}

function outcomeOf(call: Call): { failed: boolean; value: unknown } {
  const own = call.outcome as NonNullable<Call['outcome']>;
  if (call.failures === undefined && call.cancelReason === undefined) return own;
  const untaken = (call.failures ?? []).filter((op) => !op.isObserved).map((op) => op.value);
  const errors = [...(own.failed ? [own.value] : []), ...untaken].filter((error) => !isAbortError(error));
  if (errors.length > 0) return { failed: true, value: combineErrors(errors) };
  return own.failed || call.cancelReason === undefined ? own : { failed: true, value: call.cancelReason };
}
