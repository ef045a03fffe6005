import type { Task } from '../../base/op.ts';
import { type Definition, definitionOf } from '../../coroutine/definition.ts';
import { checkHandles, checkNode, notAHandle, type RunOptions, runRoot } from '../../scheduler/checks.ts';
import type { StartedTask } from '../../thread/tasks.ts';
import { MAIN_CALL } from './call.ts';
import { cancel, launch, newCall, throwIfCancelled } from './calls.ts';
import { inRuntime, running } from './flow.ts';
import { SerialOp } from './op.ts';
import { topology } from './settings.ts';
import { allOf, attempt, nextTurn } from './waits.ts';

export function spawn<A extends unknown[], T>(child: Task<A, T>, ...args: A): SerialOp<T> {
  return inRuntime(() => launch(newCall(definitionOf(child, 'spawn'), 'spawn', args)));
}

export function spawnAt<A extends unknown[], T>(node: number, child: Task<A, T>, ...args: A): SerialOp<T> {
  return inRuntime(() => {
    checkNode(topology().nodes, node);
    const call = newCall(definitionOf(child, 'spawnAt'), 'spawnAt', args);
    call.node = node;
    return launch(call);
  });
}

export function everywhere<A extends unknown[], T>(child: Task<A, T>, ...args: A): SerialOp<T[]> {
  return attempt(() => allOf(Array.from({ length: topology().nodes }, (_, node) => spawnAt(node, child, ...args))));
}

export function detach<A extends unknown[]>(child: Task<A, unknown>, ...args: A): void {
  inRuntime(() => launch(newCall(definitionOf(child, 'detach'), 'detach', args)));
}

export function join<T>(handle: SerialOp<T>): SerialOp<T> {
  if (handle instanceof SerialOp) return handle;
  throw notAHandle('join', handle);
}

export function joinAll<T>(handles: readonly SerialOp<T>[]): SerialOp<T[]> {
  checkHandles(handles, SerialOp);
  return inRuntime(() => allOf(handles));
}

export function pause(): SerialOp<void> {
  return attempt(() => {
    throwIfCancelled(false);
    return nextTurn<void>(undefined);
  });
}

export function run<A extends unknown[], T>(root: Task<A, T>, args: A, options: RunOptions = {}): Promise<T> {
  return runRoot(root, args, options, (definition) =>
    running === MAIN_CALL ? startCancellable(definition, args) : undefined,
  );
}

export function startCancellable(definition: Definition, args: unknown[]): StartedTask {
  const call = inRuntime(() => newCall(definition, 'call', args));
  return { handle: inRuntime(() => launch(call)), cancel: (reason) => inRuntime(() => cancel([call], reason)) };
}

export function here(): { node: number; worker: number } {
  return { node: running.node, worker: running === MAIN_CALL ? -1 : 0 };
}
