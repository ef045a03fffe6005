import { FULFILLED, Future, fulfilled, PENDING, REJECTED } from './future.ts';
import { canSuppress } from './suppress.ts';

/** Gives all results in order, or the first error as soon as there is one. */
export function allOf(parts: readonly Future<unknown>[]): Future<unknown[]> {
  const results: unknown[] = [];
  for (const part of parts) {
    if (part.state !== FULFILLED) return new AllOf([...parts]);
    results.push(part.value);
  }
  return fulfilled(results);
}

export class AllOf extends Future<unknown[]> {
  readonly parts: readonly Future<unknown>[];
  private culprit: Future<unknown> | undefined = undefined;

  constructor(parts: readonly Future<unknown>[]) {
    super();
    this.parts = parts;
    let missing = parts.length;
    for (const part of parts) {
      part.subscribe(() => {
        if (part.state === REJECTED) this.failWith(part);
        else if (--missing === 0) this.resolve(parts.map(({ value }) => value));
      });
    }
  }

  override observe(): void {
    if (this.observed) return;
    super.observe();
    this.observeParts();
  }

  override describe(): string {
    const pending = this.parts.filter(({ state }) => state === PENDING);
    return pending.length === 1 ? pending[0].describe() : `${pending.length} tasks, such as ${pending[0]?.describe()}`;
  }

  private failWith(part: Future<unknown>): void {
    if (this.state !== PENDING) return;
    this.culprit = part;
    if (this.observed) this.observeParts();
    this.reject(part.value);
  }

  /** Until the error is taken from here it stays the child's, and is thrown when its parent ends. */
  private observeParts(): void {
    const { culprit } = this;
    if (culprit === undefined) return;
    culprit.observe();
    if (!canSuppress(culprit.value)) return;
    for (const part of this.parts) {
      if (part.state !== FULFILLED && !part.observed) part.excuse(culprit.value);
    }
  }
}
