import { type AnyFunction, type BodyKind, DEFINITION, type Definition, type Forms } from '../definition.ts';

/** Notes a task's definition where its module's compiled code looks for it, and gives the task back. */
export function remember<T extends { [DEFINITION]: Definition }>(definitions: Definition[], slot: number, task: T): T {
  definitions[slot] = task[DEFINITION];
  return task;
}

const KINDS: Record<string, BodyKind> = { GeneratorFunction: 'generator', AsyncFunction: 'async' };

/** Completes the forms of a task whose body was not compiled. */
export function nativeForms(known: Omit<Forms, 'kind'>, body: unknown): Forms {
  if (typeof body !== 'function') {
    throw new TypeError(`task needs a function as its body, but got ${typeof body} at ${known.location}.`);
  }
  const tag = (body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  return { ...known, kind: KINDS[tag ?? ''] ?? 'plain', native: body as AnyFunction };
}

export function refuseMisplaced(api: string, location: string): never {
  throw new Error(
    `${api}() at ${location} is inside a condition, loop or block, so it might not run the same on every worker. ` +
      'Move it to the top level of the module.',
  );
}
