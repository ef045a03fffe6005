// Checks what users pass to the loops, and turns it into the runtime's own terms.
import { inspect, types } from 'node:util';
import { type AnyFunction, Lifted } from '../coroutine/definition.ts';
import { isSharedArray, placingArrayOf } from '../dsm/brands.ts';
import { MAIN } from '../net/address.ts';
import { currentThread } from '../thread/thread.ts';
import { type Loop, liftBare, taskDefinitionOf } from './loop.ts';

function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 30, breakLength: Number.POSITIVE_INFINITY });
}

function badNumber(value: unknown, rule: string): Error {
  const message = `${rule}, but it is ${show(value)}.`;
  return typeof value === 'number' ? new RangeError(message) : new TypeError(message);
}

export function checkRange(caller: string, lo: number, hi: number): void {
  if (!Number.isSafeInteger(lo)) throw badNumber(lo, `The lo of ${caller} must be an integer`);
  if (!Number.isSafeInteger(hi)) throw badNumber(hi, `The hi of ${caller} must be an integer`);
  if (hi - lo > Number.MAX_SAFE_INTEGER) throw new RangeError(`The range of ${caller} must be shorter than 2^53.`);
}

export function checkOptions(caller: string, options: unknown): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`The options of ${caller} must be an object such as { grain: 100 }, not ${show(options)}.`);
  }
  const { grain, near } = options as Record<string, unknown>;
  if (grain !== undefined && !(Number.isInteger(grain) && (grain as number) >= 1)) {
    throw badNumber(grain, `The grain of ${caller} must be an integer from 1 up`);
  }
  if (near !== undefined) checkSharedArray(`The near option of ${caller}`, placingArrayOf(near));
}

export function checkSharedArray(subject: string, value: unknown): void {
  if (!isSharedArray(value)) throw new TypeError(`${subject} needs a shared array from alloc, not ${show(value)}.`);
}

export function checkItems(items: unknown): void {
  if (Array.isArray(items)) return;
  throw new TypeError(`parallelMap needs an array of items, not ${show(items)}. Array.from makes one of any iterable.`);
}

export function bodyFrom(caller: string, body: unknown): Loop['body'] {
  if (body instanceof Lifted) return body;
  if (typeof body !== 'function') {
    throw new TypeError(`The body of ${caller} must be a function or a task, not ${show(body)}.`);
  }
  const definition = taskDefinitionOf(body as AnyFunction);
  if (definition !== undefined) return definition;
  if (currentThread().index !== MAIN) return liftBare(body as AnyFunction);
  throw new TypeError(
    `The body of ${caller} is a plain function on the main thread, from where it cannot reach the workers. ` +
      'Write it as a literal in the call and start the program with untied run or untied/register. ' +
      'Or move the loop into a task, or pass a task as its body.',
  );
}

export function combineFrom(caller: string, combine: unknown): Lifted {
  if (combine instanceof Lifted) {
    if (combine.definition.kind === 'plain') return combine;
  } else if (typeof combine !== 'function') {
    throw new TypeError(`The combine of ${caller} must be a function, not ${show(combine)}.`);
  } else if (!waits(combine as AnyFunction)) return liftBare(combine as AnyFunction);
  throw new TypeError(
    `The combine of ${caller} must return its result at once: pass a plain function, ` +
      'not a task, an async function or a generator.',
  );
}

function waits(bare: AnyFunction): boolean {
  return taskDefinitionOf(bare) !== undefined || types.isAsyncFunction(bare) || types.isGeneratorFunction(bare);
}
