import { drive } from '../base/drive.ts';
import { FULFILLED, Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';

export const DONE: Future<void> = fulfilled(undefined);

/** Settles `target` with what `change` makes of the result, inside the call that settles `source`. */
export function mapped<T, R>(source: Future<T>, change: (value: T) => R, target = new Future<R>()): Future<R> {
  source.subscribe(() => {
    let result: R;
    try {
      result = change(source.take());
    } catch (error) {
      return target.reject(error);
    }
    target.resolve(result);
  });
  return target;
}

/** Waits for those that are there now. */
export function all(futures: Iterable<Future<unknown>>): Future<void> {
  const open = [...futures].filter((future) => future.state !== FULFILLED);
  return open.length === 0 ? DONE : drive(inTurn(open));
}

function* inTurn(futures: readonly Future<unknown>[]): Steps<void> {
  for (const future of futures) yield* future;
}

/** Work that has begun and not yet ended. */
export class Underway {
  readonly futures = new Set<Future<unknown>>();

  add(future: Future<unknown>): void {
    this.futures.add(future);
    future.subscribe(() => this.futures.delete(future));
  }

  /** Waits for what is under way now, not for what begins later. */
  ended(): Future<void> {
    return this.futures.size === 0 ? DONE : all(this.futures);
  }
}

/** Something that happens again and again. */
export class Signal {
  private waiting: Future<void> | undefined;

  next(): Future<void> {
    this.waiting ??= new Future<void>();
    return this.waiting;
  }

  raise(): void {
    const { waiting } = this;
    this.waiting = undefined;
    waiting?.resolve();
  }
}

/** An op that says in a deadlock report what it waits for. */
export class Waiting<T> extends Future<T> {
  private readonly what: () => string;

  constructor(what: () => string) {
    super();
    this.what = what;
  }

  override describe(): string {
    return this.what();
  }
}
