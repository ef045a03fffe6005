// Calls of a loop's body. Each calls the fast form, so the stack may be unwinding afterwards.
import { asSmallInteger } from '../base/small-integers.ts';
import { type Definition, Lifted } from '../coroutine/definition.ts';
import { CALL_LIMIT, poll, stack, TRIPPED, threw } from '../coroutine/unwinding.ts';
import { beginHolding, closeHeld, handHeldToScope } from '../thread/leaf-holds.ts';
import type { Loop } from './loop.ts';

export function runBody(body: Loop['body'], depth: number, first: unknown, second: unknown): unknown {
  return body instanceof Lifted ? runLifted(body, depth, first, second) : body.fast(depth, first, second);
}

/**
 * Runs at least one item, lists the results of all but the last that it runs, and gives that one. It has no rare branch,
 * for each of which V8 would compile it again.
 */
export function runItems(
  body: Loop['body'],
  depth: number,
  items: readonly unknown[],
  indexOfFirst: number,
  lo: number,
  hi: number,
  results: unknown[],
): unknown {
  for (let index = asSmallInteger(lo); ; ) {
    const result = runBody(body, depth, items[index - indexOfFirst], index++);
    if (stack.unwinding || poll[CALL_LIMIT] === TRIPPED || index >= hi) return result;
    results.push(result);
  }
}

function runLifted({ definition, captured }: Lifted, depth: number, first: unknown, second: unknown): unknown {
  beginHolding();
  stack.beforeChild = handHeldToScope;
  try {
    return callLifted(definition, depth, captured, first, second);
  } catch (error) {
    return threw(definition, error);
  } finally {
    stack.beforeChild = undefined;
    if (stack.unwinding) handHeldToScope();
    else closeHeld();
  }
}

/** V8 hoists nothing out of a loop that it has inlined into a `try`. Called like this, the body is not inlined. */
export function callLifted(
  { fast }: Definition,
  depth: number,
  captured: unknown,
  first: unknown,
  second: unknown,
): unknown {
  return Reflect.apply(fast, undefined, [depth, captured, first, second]);
}
