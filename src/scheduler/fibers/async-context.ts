import { createHook, executionAsyncResource } from 'node:async_hooks';
import type { Observer } from '../../thread/observer.ts';
import type { TaskScope } from './task-scope.ts';

const SCOPE = Symbol('untied.scope');
const BY_CONNECTION = Symbol('untied.byConnection');
type ContextHolder = { [SCOPE]?: TaskScope; [BY_CONNECTION]?: true };

const NO_TRIGGER: ContextHolder = {};

/** What a worker may keep for many tasks, and that calls back for any of them. */
const CONNECTIONS = new Set([
  ...['TCPWRAP', 'TCPSERVERWRAP', 'TLSWRAP', 'PIPEWRAP', 'PIPESERVERWRAP', 'UDPWRAP', 'JSSTREAM', 'HTTP2SESSION'],
  ...['MESSAGEPORT', 'WORKER', 'PROCESSWRAP', 'FSEVENTWRAP', 'STATWATCHER'],
]);

/**
 * Lets native promise continuations, timers and callbacks find the task that set them up. AsyncLocalStorage would
 * need the store before the task runs, but a call gets a frame only when something asks for its scope.
 */
export function followAsyncWork(scopeOfRunningCall: () => TaskScope | undefined): void {
  createHook({
    init(_id, type, _trigger, resource) {
      const own = scopeOfRunningCall();
      const trigger: ContextHolder = own === undefined ? executionAsyncResource() : NO_TRIGGER;
      const scope = own ?? trigger[SCOPE];
      if (scope !== undefined) (resource as ContextHolder)[SCOPE] = scope;
      if (trigger[BY_CONNECTION] || (type !== 'PROMISE' && CONNECTIONS.has(type)))
        (resource as ContextHolder)[BY_CONNECTION] = true;
    },
  }).enable();
}

/** Such code runs outside the worker's loop, and may be most of a task's work. */
export function observeCallbacks(observer: Observer, isInTask: () => boolean): void {
  let entered: number | undefined;
  createHook({
    before(id) {
      const definition = entered === undefined && !isInTask() ? scopeOfCallback()?.frame.definition : undefined;
      if (definition === undefined) return;
      entered = id;
      observer.enter(definition);
    },
    after(id) {
      if (id !== entered) return;
      entered = undefined;
      observer.leave();
    },
  }).enable();
}

export function scopeOfCallback(): TaskScope | undefined {
  return (executionAsyncResource() as ContextHolder)[SCOPE];
}

/** If so, its scope is only that of the task that happened to open the connection. */
export function isCalledByConnection(): boolean {
  return (executionAsyncResource() as ContextHolder)[BY_CONNECTION] === true;
}

/** The id of the root that set up the running callback, if that can be known. */
export function rootOfCallback(): number | undefined {
  const scope = scopeOfCallback();
  return isCalledByConnection() && !scope?.isLive() ? undefined : scope?.fiber.lineage?.rootId;
}
