// Runs the bodies that were not compiled, and the ordinary generators that tasks delegate to.
import { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { isGenerator } from '../../coroutine/support/results.ts';
import { isThenable, NO_LOCALS } from '../../coroutine/unwinding.ts';
import { type Fiber, Input } from './fiber.ts';
import { Frame, Phase } from './frame.ts';

/** What a native body gives while it has more to do. */
export class Suspension {
  readonly operand: unknown;

  constructor(operand: unknown) {
    this.operand = operand;
  }
}

export function startNatively(definition: Definition, frame: Frame): unknown {
  const result = definition.native?.(...frame.locals);
  if (definition.kind !== 'generator' && !isGenerator(result)) return settleOn(frame, result);
  frame.site = Phase.generator;
  frame.locals = [result];
  return stepGenerator(frame, false, undefined);
}

export function stepGenerator(frame: Frame, failed: boolean, input: unknown): unknown {
  const generator = frame.locals[0] as Steps<unknown>;
  let step = failed ? generator.throw(input) : generator.next(input);
  while (!step.done && !(step.value instanceof Future)) {
    step = generator.throw(new TypeError('A task cannot use a bare yield. Wait with yield* and an op or a handle.'));
  }
  if (!step.done) return new Suspension(step.value);
  return frame.locals[1] === true ? step.value : settleOn(frame, step.value);
}

function settleOn(frame: Frame, result: unknown): unknown {
  if (!isThenable(result)) return result;
  frame.site = Phase.promised;
  frame.locals = NO_LOCALS;
  return new Suspension(result);
}

export function delegateTo(fiber: Fiber, frame: Frame, operand: unknown): void {
  if (typeof (operand as Partial<Steps<unknown>> | undefined)?.[Symbol.iterator] !== 'function') {
    const advice = isThenable(operand) ? ' To wait for a promise, write the task as an async function.' : '';
    fiber.give(Input.error, new TypeError(`yield* in a task needs an op, a handle or a generator.${advice}`));
    return;
  }
  const helper = new Frame(frame.definition, Phase.generator, [delegating(operand as Steps<unknown>), true]);
  helper.caller = frame;
  fiber.top = helper;
  fiber.depth++;
}

function* delegating(steps: Steps<unknown>): Steps<unknown> {
  return yield* steps;
}
