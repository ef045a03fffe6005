import { type AnyFunction, DEFINITION, type Definition, definitionOf } from '../coroutine/definition.ts';
import { startUsersTask } from '../thread/tasks.ts';
import { EXTENSION, registerExtension, TAGS } from '../values/extension.ts';
import { refuseWhileLoading } from './loading.ts';
import { type Reference, referTo, resolveReference } from './references.ts';
import type { Registered } from './registry.ts';

const taskExtension = registerExtension<AnyFunction, Reference>({
  tag: TAGS.task,
  pack: (task, packing) => referTo(definitionOf(task, 'Encoding'), packing),
  unpack: (reference, unpacking) => taskOf(resolveReference(reference, unpacking)),
});

/** The function that users call to start a definition: the same one each time. */
export function taskOf(definition: Definition): AnyFunction {
  const registered = definition as Registered;
  registered.task ??= createTask(definition);
  return registered.task;
}

function createTask(definition: Definition): AnyFunction {
  const task = (...args: unknown[]): unknown => {
    refuseWhileLoading();
    return startUsersTask(definition, args);
  };
  return Object.defineProperties(task, {
    name: { value: definition.name },
    [DEFINITION]: { value: definition },
    [EXTENSION]: { value: taskExtension },
  });
}
