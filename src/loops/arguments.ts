// Checks what users pass to the loops, and turns it into the runtime's own terms.
import { types } from 'node:util';
import { badNumber, show } from '../base/bad-input.ts';
import { type AnyFunction, Lifted } from '../coroutine/definition.ts';
import { isSharedArray, placingArrayOf } from '../dsm/brands.ts';
import { MAIN } from '../net/address.ts';
import { warnOnce } from '../scheduler/warnings.ts';
import { currentThread } from '../thread/thread.ts';
import { type Loop, liftBare, taskDefinitionOf } from './loop.ts';

export function checkRange(caller: string, lo: number, hi: number): void {
  if (!Number.isSafeInteger(lo)) throw badNumber(lo, `The lo of ${caller} must be an integer`);
  if (!Number.isSafeInteger(hi)) throw badNumber(hi, `The hi of ${caller} must be an integer`);
  if (hi - lo > Number.MAX_SAFE_INTEGER) throw new RangeError(`The range of ${caller} must be shorter than 2^53.`);
}

const OPTIONS: Record<string, readonly string[]> = {
  parallelFor: ['grain', 'near', 'concurrency'],
  parallelReduce: ['grain', 'near', 'concurrency'],
  parallelMap: ['grain', 'concurrency'],
  parallelStream: ['concurrency', 'ordered', 'signal'],
};

export function checkOptions(caller: string, options: unknown): void {
  const known = OPTIONS[caller];
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(
      `The options of ${caller} must be an object such as { ${known[0]}: 100 }, not ${show(options)}.`,
    );
  }
  for (const name in options) {
    if (known.includes(name)) continue;
    const message = `${caller} has no option ${show(name)}, and ignores it. It has ${known.join(', ')}.`;
    warnOnce('UNTIED_UNKNOWN_OPTION', `${caller} ${name}`, message);
  }
  const { grain, near, concurrency } = options as Record<string, unknown>;
  if (known.includes('grain')) checkCount(`The grain of ${caller}`, grain);
  if (concurrency !== Number.POSITIVE_INFINITY) checkCount(`The concurrency of ${caller}`, concurrency);
  if (near !== undefined && known.includes('near'))
    checkSharedArray(`The near option of ${caller}`, placingArrayOf(near));
}

function checkCount(subject: string, count: unknown): void {
  if (count !== undefined && !(Number.isInteger(count) && (count as number) >= 1))
    throw badNumber(count, `${subject} must be an integer from 1 up`);
}

export function checkSharedArray(subject: string, value: unknown): void {
  if (!isSharedArray(value)) throw new TypeError(`${subject} needs a shared array from alloc, not ${show(value)}.`);
}

export function checkItems(items: unknown): void {
  if (Symbol.iterator in Object(items)) return;
  const advice = Symbol.asyncIterator in Object(items) ? ' parallelStream takes an async one.' : '';
  throw new TypeError(`parallelMap needs an array of items or another iterable, not ${show(items)}.${advice}`);
}

export function checkSource(source: unknown): void {
  if (Symbol.iterator in Object(source) || Symbol.asyncIterator in Object(source)) return;
  throw new TypeError(`parallelStream needs an iterable or an async iterable, such as a stream, not ${show(source)}.`);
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
