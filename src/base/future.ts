import type { Op } from './op.ts';
import { suppress } from './suppress.ts';

export const PENDING = 0;
export const FULFILLED = 1;
export const REJECTED = 2;
export type State = typeof PENDING | typeof FULFILLED | typeof REJECTED;

export type Listener = () => void;

/**
 * The runtime's promise. Its state can be read at once and its listeners run synchronously, so an operation that
 * need not wait costs no turn of the event loop, and a simulation decides the order of everything.
 */
export class Future<T> implements Op<T> {
  state: State;
  /** The result, or the error once rejected. */
  value: unknown;
  /** Whether anything has taken the error. One that nothing takes becomes the error of the task that caused it. */
  observed = false;
  private listeners: Listener | Listener[] | undefined = undefined;

  constructor(state: State = PENDING, value: unknown = undefined) {
    this.state = state;
    this.value = value;
  }

  resolve(value: T): void {
    this.settle(FULFILLED, value);
  }

  reject(error: unknown): void {
    this.settle(REJECTED, error);
  }

  /** Only the first call counts. */
  settle(state: State, value: unknown): void {
    if (this.state !== PENDING) return;
    this.state = state;
    this.value = value;
    const listeners = this.listeners;
    if (listeners === undefined) return;
    this.listeners = undefined;
    if (typeof listeners === 'function') listeners();
    else for (const listener of listeners) listener();
  }

  /** Calls the listener once this is settled, which may be now. */
  subscribe(listener: Listener): void {
    if (this.state !== PENDING) listener();
    else if (this.listeners === undefined) this.listeners = listener;
    else if (typeof this.listeners === 'function') this.listeners = [this.listeners, listener];
    else this.listeners.push(listener);
  }

  /** Gives the result or throws the error. Only for a settled future. */
  take(): T {
    if (this.state === FULFILLED) return this.value as T;
    this.observe();
    throw this.value;
  }

  /** Someone takes the error, if there is or will be one. */
  observe(): void {
    this.observed = true;
  }

  /** Another error was thrown in place of this one's, which is to be listed on it and not thrown again. */
  excuse(thrown: object): void {
    this.observed = true;
    this.subscribe(() => this.state === REJECTED && suppress(thrown, this.value));
  }

  get hasListeners(): boolean {
    return this.listeners !== undefined;
  }

  /** The task that started this was cancelled. A wait that might never end overrides this to withdraw and reject. */
  cancel(_reason: unknown): void {}

  /** What a task that waits for this is waiting for, as a deadlock report words it. */
  describe(): string {
    return 'an operation';
  }

  // biome-ignore lint/suspicious/noThenProperty: an Op is awaited like a promise
  then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.observe();
    return new Promise<T>((resolve, reject) => {
      this.subscribe(() => (this.state === FULFILLED ? resolve(this.value as T) : reject(this.value)));
    }).then(onFulfilled, onRejected);
  }

  catch<B = never>(onRejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onRejected);
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.then().finally(onSettled);
  }

  *[Symbol.iterator](): Generator<unknown, T, unknown> {
    if (this.state === PENDING) yield this;
    return this.take();
  }

  get [Symbol.toStringTag](): string {
    return 'Op';
  }
}

export function fulfilled<T>(value: T): Future<T> {
  return new Future<T>(FULFILLED, value);
}

export function rejected<T = never>(error: unknown): Future<T> {
  return new Future<T>(REJECTED, error);
}
