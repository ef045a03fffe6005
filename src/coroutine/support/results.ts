import type { Definition } from '../definition.ts';
import { captureWait, delegate, isThenable, stack, wait } from '../unwinding.ts';

/** The site of a body that has ended, and only waits for what it returned. */
export const FINISHED_SITE = -1;

export function isGenerator(value: unknown): boolean {
  return (value as Generator | undefined)?.[Symbol.toStringTag as never] === 'Generator';
}

/** Ends a body with what it returned, which may be something to wait for. */
export function finishWith(definition: Definition, returned: unknown): unknown {
  const isSteps = definition.kind === 'plain' && isGenerator(returned);
  if (!isSteps && !isThenable(returned)) return returned;
  const result = isSteps ? delegate(returned) : wait(returned);
  return stack.unwinding ? captureWait(definition, FINISHED_SITE, []) : result;
}

export function resumeFinished(_site: number, _locals: unknown[], failed: boolean, value: unknown): unknown {
  if (failed) throw value;
  return value;
}
