// The loops' own tasks have hand-written fast and resumable forms. See coroutine/unwinding.ts for the contract.
import type { Future } from '../base/future.ts';
import type { AnyFunction, Definition, Forms } from '../coroutine/definition.ts';
import { resumeFinished } from '../coroutine/support/results.ts';
import { NO_LOCALS, suspend, threw } from '../coroutine/unwinding.ts';
import { internalTask } from '../modules/registry.ts';

interface LoopForms {
  /** The fast form, but it may throw. It may capture itself as another task, which then is the one to be resumed. */
  readonly begin?: AnyFunction;
  readonly resume?: Forms['resume'];
  readonly isTied?: boolean;
}

export function loopTask(key: string, { begin, resume, isTied = true }: LoopForms): Definition {
  const fast = (...args: unknown[]): unknown => {
    try {
      return begin?.(...args);
    } catch (error) {
      return threw(definition, error);
    }
  };
  const tied = isTied ? 'it holds the state of a loop' : undefined;
  const definition = internalTask(key, { name: 'loop', kind: 'async', tied, fast, resume });
  return definition;
}

const PASSING_ON = loopTask('loops.passOn', { resume: resumeFinished });

/** Captures the running call, which ends with the outcome of the future. */
export function passOn(outcome: Future<unknown>): void {
  suspend(PASSING_ON, 0, NO_LOCALS, outcome);
}
