import { type AnyFunction, DEFINITION } from '../definition.ts';
import { stack } from '../unwinding.ts';

/** The same function, but the child that it queues gets its arguments as they are. `sources` are of the loops around it. */
export function withOriginals(start: AnyFunction, ...sources: unknown[]): AnyFunction {
  if (!sources.every(Array.isArray)) return start;
  return (...args) => {
    stack.passesOriginals = true;
    try {
      return start(...args);
    } finally {
      stack.passesOriginals = false;
    }
  };
}

/** A plain function may start tasks of its own, and change what it gave them. */
export function withOriginalsIfTask(callee: unknown, ...sources: unknown[]): unknown {
  return typeof callee === 'function' && DEFINITION in callee ? withOriginals(callee as never, ...sources) : callee;
}
