// Why a value keeps its work on one worker, in words for the user.
import type { Definition } from '../coroutine/definition.ts';
import { sizeText } from '../dsm/errors.ts';
import { encode, NotPortableError, TooLargeError } from './codec.ts';
import { type Weight, weigh } from './weight.ts';

const OBJECTS_TO_BLAME = 4096;

export const FOR_DEAR_INPUT =
  'If it does not change, freeze() it, so that each worker copies it once. Keep numbers in records() or a shared array.';
export const DEAR_RESULTS =
  'its results cost more to copy than to make. Return less, or write the results into records() or a shared array.';

export function stayedOnOneWorker(what: string, { location }: Definition, reason: string): string {
  const place = location.includes(':') ? ` at ${location.replace(/(:\d+):\d+$/, '$1')}` : '';
  return `${what}${place} stayed on one worker while others were idle: ${reason}`;
}

/** Blames its results if no `args` are given. */
export function whyTaskStayed(task: Definition, args?: readonly unknown[], mostBytes?: number): string | undefined {
  const reason = args === undefined ? DEAR_RESULTS : blame(args, argumentNames(args), mostBytes);
  return reason && stayedOnOneWorker(`Task ${task.name}`, task, reason);
}

export function argumentNames(args: readonly unknown[]): string[] {
  return args.map((_, index) => `argument ${index + 1}`);
}

/** The first of the values that cannot cross in `mostBytes`, if those are given, or else the dearest to copy. `names` say what each is. */
export function blame(values: readonly unknown[], names: readonly string[], mostBytes?: number): string | undefined {
  const weights = values.map((value) => weigh([value], OBJECTS_TO_BLAME));
  const dearest = weights.reduce((most, { cost }, index) => (cost > weights[most].cost ? index : most), 0);
  if (weights[dearest]?.dragged !== undefined) return dragging(names[dearest], weights[dearest]);
  for (const [index, value] of values.entries()) {
    const refusal = mostBytes === undefined ? undefined : refusalOf(value, names[index], mostBytes);
    if (refusal !== undefined) return refusal;
  }
  return values.length === 0
    ? undefined
    : `${names[dearest]} costs more to copy than its work takes. ${FOR_DEAR_INPUT}`;
}

export function refusalOf(value: unknown, name: string, mostBytes: number): string | undefined {
  try {
    encode(value, 'frame', mostBytes, name);
    return undefined;
  } catch (error) {
    if (error instanceof TooLargeError) return `${name} is too large to copy. ${FOR_DEAR_INPUT}`;
    if (error instanceof NotPortableError) return error.message;
    throw error;
  }
}

function dragging(name: string, { dragged = [0, 0] }: Weight): string {
  const [view, buffer] = dragged.map(sizeText);
  return (
    `${name} holds a view of ${view}, which brings its whole buffer of ${buffer} along. ` +
    'Pass a copy from .slice() in place of .subarray(), or share() the whole array.'
  );
}
