// All that compiled code uses of the runtime, apart from registering its bodies. `$name` in generated code is `name` here.
export { allOf } from '../base/all-of.ts';
export { FULFILLED, Future } from '../base/future.ts';
export { Peekable } from '../base/peekable.ts';
export { listOf } from '../base/small-integers.ts';
export { unfrozen } from '../values/unfrozen.ts';
export { CALL_FORM, DEFINITION, definitionOf, Lifted } from './definition.ts';
export { CheckedBox, pinIfShared, restoreMethod, saveMethod } from './support/frame-values.ts';
export { keysOf, openAsyncCursor, openCursor, sequenceOf } from './support/iteration.ts';
export { checkWrite, forwardingForms, isOnMain, liftNamed, refuseAssignment } from './support/lifting.ts';
export { withOriginals, withOriginalsIfTask } from './support/originals.ts';
export { peek } from './support/peeking.ts';
export { postpone, postponing, runPostponed, someAreOpen, stopAfter } from './support/postponed.ts';
export { promiseAll, promiseAllSettled } from './support/promise-all.ts';
export { nativeForms, refuseMisplaced, remember } from './support/registering.ts';
export { finishWith, resumeFinished } from './support/results.ts';
export { captureCall, captureSpawn, captureWait, defer, delegate, poll, stack, threw, wait } from './unwinding.ts';

// Generated code names no global, since the user's module may shadow any of them.
export const { apply } = Reflect;

/** Hides where a callee came from, so that the call has no `this`. */
export function same<T>(value: T): T {
  return value;
}

export function toKey(value: unknown): PropertyKey {
  return typeof value === 'object' || typeof value === 'function'
    ? (Reflect.ownKeys({ [value as never]: 0 })[0] as PropertyKey)
    : (value as PropertyKey);
}

const NEVER_SET = new Int32Array(1);

/** Hides from V8 which function is called. `name` is as in the source. */
export function hidden(callee: unknown, name: string): unknown {
  if (typeof callee === 'function') return NEVER_SET[0] === 0 ? callee : undefined;
  return () => {
    throw new TypeError(`${name} is not a function`);
  };
}
