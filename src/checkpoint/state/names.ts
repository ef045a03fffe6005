// Tasks and portable classes are stored by name, so that a checkpoint outlives an edit, a build or a move of the program.
import { basename } from 'node:path';
import type { Definition } from '../../coroutine/definition.ts';
import { allModules, findModule, type ModuleRecord } from '../../modules/registry.ts';
import { taskOf } from '../../modules/task-function.ts';
import type { PortableClass } from '../../values/portable-classes.ts';
import type { Name } from './format.ts';

type Named = { readonly name: string };

export function nameOfTask({ name, module, index }: Definition): Name {
  return { name, module: pathIn(module), index };
}

export function nameOfClass({ moduleKey, index }: PortableClass): Name {
  const { name } = (findModule(moduleKey) as ModuleRecord).classes[index] as Named;
  return { name, module: pathIn(moduleKey), index };
}

export function taskNamed(name: Name): object {
  return taskOf(find('task', name, ({ tasks }) => tasks));
}

export function prototypeNamed(name: Name): object {
  return find('portable class', name, ({ classes }) => classes as (Named & { prototype: object })[]).prototype;
}

/** Nothing is imported because a file says so. */
function find<T extends Named>(kind: string, wanted: Name, listOf: (module: ModuleRecord) => readonly T[]): T {
  const candidates = allModules()
    .filter(({ key }) => stemOf(pathIn(key)) === stemOf(wanted.module))
    .flatMap((module) => listOf(module).map((value, index) => ({ value, index, path: pathIn(module.key) })))
    .filter(({ value }) => value.name === wanted.name);
  const inModule = candidates.length > 1 ? candidates.filter(({ path }) => path === wanted.module) : candidates;
  const found = inModule.length > 1 ? inModule.filter(({ index }) => index === wanted.index) : inModule;
  if (found.length > 0) return found[0].value;
  throw new Error(
    `The checkpoint holds the ${kind} ${wanted.name} of ${wanted.module}, which is not defined here. ` +
      'Import that module in the one that calls restore.',
  );
}

function pathIn(moduleKey: string): string {
  return moduleKey.replace(/[?#].*$/s, '');
}

function stemOf(path: string): string {
  return basename(path).replace(/\.\w+$/, '');
}
