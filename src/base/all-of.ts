import { FULFILLED, Future, fulfilled, PENDING, REJECTED } from './future.ts';
import { canSuppress } from './suppress.ts';

/** Gives all results in order, or the first error as soon as there is one. An item that is no future is its own result. */
export function allOf(items: readonly unknown[]): Future<unknown[]> {
  return items.some(isOpen) ? new AllOf([...items]) : fulfilled(items.map(resultOf));
}

export function isOpen(item: unknown): item is Future<unknown> {
  return item instanceof Future && item.state !== FULFILLED;
}

function resultOf(item: unknown): unknown {
  return item instanceof Future ? item.value : item;
}

export class AllOf extends Future<unknown[]> {
  readonly items: readonly unknown[];
  /** The items that had no result when the wait began. */
  readonly parts: readonly Future<unknown>[];
  private culprit: Future<unknown> | undefined = undefined;

  constructor(items: readonly unknown[]) {
    super();
    this.items = items;
    this.parts = items.filter(isOpen);
    let missing = this.parts.length;
    if (missing === 0) this.resolve(items.map(resultOf));
    for (const part of this.parts) {
      part.subscribe(() => {
        if (part.state === REJECTED) this.failWith(part);
        else if (--missing === 0) this.resolve(items.map(resultOf));
      });
    }
  }

  override observe(): void {
    if (this.observed) return;
    super.observe();
    this.observeParts();
  }

  /** Each part answers for itself, since only a task knows whether its error is just its cancellation. */
  override excuse(thrown: object): void {
    super.observe();
    this.excuseParts(thrown);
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
    if (canSuppress(culprit.value)) this.excuseParts(culprit.value);
  }

  private excuseParts(thrown: object): void {
    for (const part of this.parts) if (part.state !== FULFILLED && !part.observed) part.excuse(thrown);
  }
}
