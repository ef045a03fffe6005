// Compiled modules call defineTask and defineLifted as they load.
import type { AnyFunction, Definition, Forms } from '../coroutine/definition.ts';
import { type ModuleRecord, moduleAt, Registered, UNKNOWN_LINE } from './registry.ts';
import { taskOf } from './task-function.ts';

export interface TaskOptions {
  /** Keeps each call on the worker where it starts. */
  tied?: boolean;
}

/** `line` is that of the `task` call in the file on disk. */
export type TaskForms = Forms & { readonly line?: number };

export function defineTask(moduleUrl: string, forms: TaskForms, options?: TaskOptions): AnyFunction {
  const module = moduleAt(new URL(moduleUrl));
  return addTask(module, module.tasks.length, forms, options);
}

export function addTask(module: ModuleRecord, index: number, forms: TaskForms, options?: TaskOptions): AnyFunction {
  const tied = options?.tied ? 'it was defined with { tied: true }' : forms.tied;
  module.tasks[index] = new Registered(module.key, index, { ...forms, tied }, forms.line ?? UNKNOWN_LINE);
  return taskOf(module.tasks[index]);
}

/** `index` counts down from -1. */
export function defineLifted(moduleUrl: string, index: number, forms: Forms): Definition {
  const module = moduleAt(new URL(moduleUrl));
  const definition = new Registered(module.key, index, forms, UNKNOWN_LINE);
  module.lifted[-1 - index] = definition;
  return definition;
}
