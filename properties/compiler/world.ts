import { inspect } from 'node:util';
import { Future } from '../../src/base/future.ts';

/** The engine words its own errors after the code that it sees, so only their class is compared. */
export function describe(value) {
  return value instanceof Error ? value.name : inspect(value, { breakLength: Number.POSITIVE_INFINITY });
}

/** All that a generated program can reach outside itself. Every effect on it is an entry in `events`. */
export function createWorld(onEvent = () => {}) {
  const events = [];
  const kept = [];
  const timesSeen = new Map();
  let fuel = 40;

  const log = (...values) => {
    events.push(values.map(describe).join(' '));
    onEvent(events.length);
    return typeof values[0] === 'number' ? values[0] : events.length % 4;
  };

  const op = (value) => {
    const future = new Future();
    if (log(value, 'op') & 1) future.resolve(value);
    else queueMicrotask(() => future.resolve(value));
    return future;
  };

  const spy = (id) => {
    const method = function (...args) {
      return log('called', this?.id, ...args);
    };
    return {
      id,
      method,
      get self() {
        log('self');
        return this;
      },
      get got() {
        log('get');
        return method;
      },
      set got(value) {
        log('set', value);
      },
    };
  };

  const counting = (count) => ({
    [Symbol.iterator]() {
      let next = 0;
      return {
        next: () => ({ value: log(next, 'next'), done: next++ >= count }),
        return() {
          log('closed');
          if (count === 3) throw 'closing failed';
          return {};
        },
      };
    },
  });

  async function* countingLater(count) {
    try {
      for (let i = 0; i < count; i++) yield log(i, 'later');
    } finally {
      await undefined;
      log('closed later');
    }
  }

  function* steps(value) {
    return log(yield* op(value));
  }

  const tick = () => fuel-- > 0;
  const world = {
    log,
    op,
    spy,
    counting,
    countingLater,
    steps,
    tick,
    timesSeen: (strings) => timesSeen.set(strings, (timesSeen.get(strings) ?? 0) + 1).get(strings),
    key: (value) => ({ toString: () => (log('key', value) & 1 ? 'method' : 'got') }),
    keep: (closure) => kept.push(closure),
    callKept: () => (tick() ? log(kept.slice(-3).map((closure) => closure(1))) : 0),
  };
  return { world, events };
}
