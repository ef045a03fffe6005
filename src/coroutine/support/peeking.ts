import { PEEK, type Peekable } from '../../base/peekable.ts';
import { CALL_LIMIT, poll, stack, TRIPPED } from '../unwinding.ts';

/** `await target.get(index)`, where that need not wait. Otherwise undefined. */
export function peek(target: Peekable, index: number): unknown {
  return poll[CALL_LIMIT] === TRIPPED || stack.unwinding ? undefined : target[PEEK](index);
}
