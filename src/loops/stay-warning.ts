// Words the warning for a loop that stayed on one worker.
import { Lifted } from '../coroutine/definition.ts';
import { argumentNames, blame, DEAR_RESULTS, FOR_DEAR_INPUT, stayedOnOneWorker } from '../values/advice.ts';
import { DEFAULT_LIMIT } from '../values/codec.ts';
import type { Copy } from './copies.ts';
import { Bound, definitionOfBody, isBare, type Loop } from './loop.ts';
import { valuesOf } from './team/outlines.ts';

/** What would have cost a loop the most, had it been split. */
export type Dearest = 'splitting' | 'captured' | 'results' | 'items';

const NOT_LIFTED =
  'its body is a function that the compiler could not lift. Write it as a literal in the call, or pass a task. untied explain says more.';
const TOO_BRIEF = `each run of it is too short to be worth a copy of its values. Put the parallelism further out. ${FOR_DEAR_INPUT}`;

export function stayWarning(copy: Copy, items: readonly unknown[] | undefined, dearest: Dearest): string | undefined {
  const { loop } = copy;
  const body = definitionOfBody(loop);
  const reason = reasonOf(copy, items, dearest);
  const what = loop.body instanceof Bound ? `Task ${body.name}` : `The ${loop.caller}`;
  return reason && stayedOnOneWorker(what, body, reason);
}

function reasonOf(
  { loop, mayTravel }: Copy,
  items: readonly unknown[] | undefined,
  dearest: Dearest,
): string | undefined {
  const { body } = loop;
  if (isBare(body)) return NOT_LIFTED;
  if (!mayTravel || dearest === 'captured')
    return blame(valuesOf(loop, undefined), namesOf(loop), mayTravel ? undefined : DEFAULT_LIMIT);
  if (dearest === 'splitting') return TOO_BRIEF;
  if (dearest === 'results') return DEAR_RESULTS;
  if (!(body instanceof Bound)) return blame([items], ['the list of items']);
  return blame(body.argumentsFor(items?.at(-1)), namesOf(loop));
}

export function namesOf({ body, combine }: Loop): string[] {
  if (body instanceof Bound) return argumentNames(body.shared);
  const names = [...(body instanceof Lifted ? body.names : []), ...(combine?.names ?? [])];
  return names.map((name) => `the captured local ${name}`);
}
