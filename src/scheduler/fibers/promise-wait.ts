import { Future } from '../../base/future.ts';

/** A task's wait for a native promise. */
export class PromiseWait extends Future<unknown> {
  constructor(promise: unknown) {
    super();
    Promise.resolve(promise).then(
      (value) => this.resolve(value),
      (error) => this.reject(error),
    );
  }

  override describe(): string {
    return 'a promise';
  }
}
