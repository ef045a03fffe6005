import { createHook, executionAsyncResource } from 'node:async_hooks';
import type { TaskScope } from './task-scope.ts';

const SCOPE = Symbol('untied.scope');
type ContextHolder = { [SCOPE]?: TaskScope };

/**
 * Lets native promise continuations, timers and callbacks find the task that set them up. AsyncLocalStorage would
 * need the store before the task runs, but a call gets a frame only when something asks for its scope.
 */
export function followAsyncWork(scopeOfRunningCall: () => TaskScope | undefined): void {
  createHook({
    init(_id, _type, _trigger, resource) {
      const scope = scopeOfRunningCall() ?? scopeOfCallback();
      if (scope !== undefined) (resource as ContextHolder)[SCOPE] = scope;
    },
  }).enable();
}

export function scopeOfCallback(): TaskScope | undefined {
  return (executionAsyncResource() as ContextHolder)[SCOPE];
}
