// Carries the running call and its mark through the program's promises and callbacks. See ../README.md.
import { createHook, executionAsyncResource } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import { type Call, MAIN_CALL } from './call.ts';
import { comeAfter, cross, inRuntime, isInProgram, running, switchTo, watcher } from './flow.ts';
import { SerialOp } from './op.ts';

const CONTEXT = Symbol('untied.context');

/** Where a promise, timer or request was made. */
interface Context {
  readonly call: Call;
  readonly made: unknown;
  /** The promise for which this one's reaction waits. */
  awaited: object | undefined;
  settled: unknown;
}

type ContextHolder = { [CONTEXT]?: Context };

/** A callback that is run inside another, as `AsyncResource` can, is part of that one. */
let nesting = 0;

export function followContinuations(): void {
  promiseHooks.createHook({ init: noteMaking, settled: noteSettling, before: enter, after: leave });
  createHook({
    init(_id, type, _trigger, resource) {
      if (type !== 'PROMISE') noteMaking(resource, undefined);
    },
    before() {
      const resource = executionAsyncResource();
      if (!(resource instanceof Promise) && nesting++ === 0) enter(resource);
    },
    after() {
      if (!(executionAsyncResource() instanceof Promise) && --nesting <= 0) leave();
    },
  }).enable();
  gatherMarksIn('all');
  gatherMarksIn('allSettled');
}

function noteMaking(resource: object, awaited: object | undefined): void {
  if (!isInProgram) return;
  cross(false);
  if (awaited instanceof SerialOp) awaited.observe();
  (resource as ContextHolder)[CONTEXT] = { call: running, made: watcher.mark(), awaited, settled: undefined };
  cross(true);
}

function noteSettling(promise: object): void {
  const context = (promise as ContextHolder)[CONTEXT];
  if (context === undefined || !isInProgram) return;
  cross(false);
  context.settled = watcher.mark();
  cross(true);
}

function enter(resource: object): void {
  nesting = 1;
  const context = (resource as ContextHolder)[CONTEXT];
  if (context === undefined) return;
  cross(false);
  switchTo(context.call, context.made);
  if (context.awaited !== undefined) comeAfterSettling(context.awaited);
  // A promise that was resolved with another has a job of its own, which follows that resolving.
  if (context.settled !== undefined) comeAfter(context.settled);
  context.awaited = undefined;
  cross(true);
}

function leave(): void {
  nesting = 0;
  cross(false);
  switchTo(MAIN_CALL, watcher.mark());
}

function comeAfterSettling(promise: object): void {
  const mark = promise instanceof SerialOp ? promise.mark : (promise as ContextHolder)[CONTEXT]?.settled;
  if (mark !== undefined) comeAfter(mark);
}

/** The engine settles these in the reaction to their last part, which would hide the other parts. */
function gatherMarksIn(name: 'all' | 'allSettled'): void {
  const combine = Promise[name] as (parts: unknown[]) => Promise<unknown>;
  function gather(this: PromiseConstructor, items: Iterable<unknown>): Promise<unknown> {
    let parts: Promise<unknown>[];
    try {
      parts = [...items].map((item) => this.resolve(item));
    } catch (error) {
      return this.reject(error);
    }
    return combine.call(this, parts).then((results) => {
      inRuntime(() => parts.forEach(comeAfterSettling));
      return results;
    });
  }
  Object.defineProperty(Promise, name, { value: gather });
}
