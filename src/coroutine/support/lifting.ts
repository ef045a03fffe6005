import { MAIN } from '../../net/address.ts';
import { currentThreadIfAny } from '../../thread/thread.ts';
import { EXTENSION } from '../../values/extension.ts';
import { isSharedBuffer } from '../../values/shared-buffers.ts';
import { type AnyFunction, DEFINITION, type Definition, type Forms, Lifted } from '../definition.ts';
import { finishWith, resumeFinished } from './results.ts';

/** The forms of a loop function that every worker can name, such as an import or `Math.max`. */
export function forwardingForms(name: string, location: string, self: () => Definition, call: AnyFunction): Forms {
  return {
    name,
    location,
    kind: 'plain',
    fast: (_depth: number, ...args: unknown[]) => finishWith(self(), call(...args)),
    resume: resumeFinished,
    native: call,
  };
}

/** Leaves a task as it is, and also what the loop must refuse, which lifting would hide from it. */
export function liftNamed(value: unknown, definition: Definition, mustBePlain: boolean): unknown {
  if (typeof value !== 'function' || DEFINITION in value) return value;
  const isAsyncOrGenerator = Symbol.toStringTag in value;
  return mustBePlain && isAsyncOrGenerator ? value : new Lifted(definition, [], []);
}

export function isOnMain(): boolean {
  return (currentThreadIfAny()?.index ?? MAIN) === MAIN;
}

const ADVICE = 'Return the values with parallelReduce or parallelMap, or write to a shared array from alloc.';

export function refuseAssignment(name: string, location: string): never {
  throw new TypeError(
    `A loop body assigns to the captured local '${name}' at ${location}. ` +
      `Each worker has its own copy, so the write would be lost. ${ADVICE}`,
  );
}

/** The keys that lead from a captured variable to what is written. `null` stands for a computed key. */
export type WritePath = readonly (string | null)[];

function isShared(target: object): boolean {
  return ArrayBuffer.isView(target) ? isSharedBuffer(target.buffer) : EXTENSION in target;
}

function isCollection(target: object): boolean {
  return Array.isArray(target) || ArrayBuffer.isView(target) || target instanceof Map || target instanceof Set;
}

/** Whether the write is lost for certain. A method's name means a write only on a built-in collection. */
function losesWrite(value: unknown, path: WritePath, byMethod: boolean): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const [key, ...rest] = path;
  if (key === undefined) return !isShared(value) && (!byMethod || isCollection(value));
  const members = key === null ? Object.values(value) : [Object.getOwnPropertyDescriptor(value, key)?.value];
  return members.length > 0 && members.every((member) => losesWrite(member, rest, byMethod));
}

/** Gives back a captured value that a loop body evidently writes into, unless that write would be lost. */
export function checkWrite<T>(value: T, path: WritePath, byMethod: boolean, name: string, location: string): T {
  if (!losesWrite(value, path, byMethod)) return value;
  throw new TypeError(
    `A loop body writes into the captured local '${name}' at ${location}, which is not shared memory. ` +
      `Each worker has its own copy, so the write would be lost. ${ADVICE}`,
  );
}
