/** A stretch of start-up that ends at its first failure, be that a time limit, the caller's signal or a peer. */
export class Attempt {
  private readonly controller = new AbortController();
  private readonly failure: Promise<never>;
  private readonly outer: AbortSignal | undefined;
  private readonly onOuterAbort = (): void => this.fail(this.outer?.reason);
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(outer: AbortSignal | undefined) {
    outer?.throwIfAborted();
    this.outer = outer;
    outer?.addEventListener('abort', this.onOuterAbort);
    this.failure = new Promise((_, reject) => this.signal.addEventListener('abort', () => reject(this.signal.reason)));
    this.failure.catch(() => {});
  }

  /** Aborted when the attempt has failed or is over. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  fail(cause: unknown): void {
    this.controller.abort(cause);
  }

  /** Replaces the time limit. */
  limit(seconds: number, explain: () => string): void {
    this.liftLimit();
    this.timer = setTimeout(() => this.fail(new Error(explain())), seconds * 1000);
  }

  liftLimit(): void {
    clearTimeout(this.timer);
  }

  wait<T>(step: Promise<T>): Promise<T> {
    return Promise.race([this.failure, step]);
  }

  finish(): void {
    this.liftLimit();
    this.outer?.removeEventListener('abort', this.onOuterAbort);
    this.controller.abort();
  }
}
