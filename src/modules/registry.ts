import { fileURLToPath } from 'node:url';
import { type AnyFunction, Definition, type Forms } from '../coroutine/definition.ts';
import { moduleKeyOf } from './program.ts';
import { readSource } from './source.ts';

export const UNKNOWN_LINE = 0;
/** The module key of the runtime's own tasks. */
export const INTERNAL = 'untied';

/** A definition that other threads can find. */
export class Registered extends Definition {
  /** The line of the `task` call. Threads compare it, in case they numbered their tasks differently. */
  readonly line: number;
  /** The function that starts it, once there is one. */
  task: AnyFunction | undefined = undefined;

  constructor(module: string, index: number, forms: Forms, line: number) {
    super(module, index, forms);
    this.line = line;
  }
}

/** What one module has defined on this real thread. */
export interface ModuleRecord {
  readonly key: string;
  readonly path: string;
  readonly source: string;
  readonly tasks: Registered[];
  /** The function with index -1 comes first. */
  readonly lifted: Registered[];
  /** One entry for each class given to `portable`. */
  readonly classes: unknown[];
  /** The index that each call site got, so that a module which runs again (a test runner's reset) keeps its numbers. */
  readonly indexBySite: Map<string, number>;
}

const byUrl = new Map<string, ModuleRecord>();
const byKey = new Map<string, ModuleRecord>();
const internal = new Map<string, Registered>();

/** The record of a module that is running, made at the first call. */
export function moduleAt(url: URL): ModuleRecord {
  let module = byUrl.get(url.href);
  if (module === undefined) {
    const path = fileURLToPath(url);
    const source = readSource(path);
    module = {
      key: moduleKeyOf(url, source),
      path,
      source,
      tasks: [],
      lifted: [],
      classes: [],
      indexBySite: new Map(),
    };
    byUrl.set(url.href, module);
    byKey.set(module.key, module);
  }
  return module;
}

export function forgetModule(url: URL): void {
  byKey.delete(byUrl.get(url.href)?.key as string);
  byUrl.delete(url.href);
}

export function findModule(key: string): ModuleRecord | undefined {
  return byKey.get(key);
}

export function allModules(): ModuleRecord[] {
  return [...byKey.values()];
}

export function findModuleByUrl(url: URL): ModuleRecord | undefined {
  return byUrl.get(url.href);
}

export function definitionIn(module: ModuleRecord, index: number): Registered | undefined {
  return index < 0 ? module.lifted[-1 - index] : module.tasks[index];
}

/** Defines one of the runtime's own tasks. Every thread must load the module that does so. Names are unique. */
export function internalTask(name: string, forms: Omit<Forms, 'name' | 'location'> & Partial<Forms>): Definition {
  const definition = new Registered(INTERNAL, internal.size, { name, location: INTERNAL, ...forms }, UNKNOWN_LINE);
  internal.set(name, definition);
  internalNames.set(definition, name);
  return definition;
}

/** A definition's own name is for people, and need not be the one that it was registered under. */
export const internalNames = new WeakMap<Definition, string>();

export function findInternalTask(name: string): Registered | undefined {
  return internal.get(name);
}
