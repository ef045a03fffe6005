// A loop with a site inside keeps its position in locals. An index can travel, and an open iterator cannot.
import { type CollectionCursor, cursorInCollection, type View } from './collection-cursor.ts';

const arrayIterator = Array.prototype[Symbol.iterator];
const typedArrayIterator = Uint8Array.prototype[Symbol.iterator];

/** Gives what can be walked by index to the same effect as iterating `source`, if there is such a thing. */
export function sequenceOf(source: unknown): ArrayLike<unknown> | undefined {
  if (typeof source === 'string') return [...source];
  const isPlain = Array.isArray(source)
    ? source[Symbol.iterator] === arrayIterator
    : ArrayBuffer.isView(source) && (source as Uint8Array)[Symbol.iterator] === typedArrayIterator;
  return isPlain ? (source as ArrayLike<unknown>) : undefined;
}

export function keysOf(object: object): string[] {
  const keys: string[] = [];
  for (const key in object) keys.push(key);
  return keys;
}

type Step = IteratorResult<unknown>;

function checkStep(step: unknown): Step {
  if (Object(step) !== step) throw new TypeError(`Iterator result ${String(step)} is not an object`);
  return step as Step;
}

/** An open iterator, as `for...of` drives it. */
class OpenIterator {
  value: unknown;
  protected readonly iterator: Iterator<unknown>;
  private readonly next: () => Step;
  /** False once the iterator has ended or thrown, after which it is not closed. */
  protected open = false;

  constructor(iterator: Iterator<unknown>) {
    this.iterator = iterator;
    this.next = iterator.next;
  }

  request(): unknown {
    this.open = false;
    return this.next.call(this.iterator);
  }

  /** Takes what `request` gave, and says whether there is a value. */
  accept(result: unknown): boolean {
    const step = checkStep(result);
    if (step.done) return false;
    this.value = step.value;
    this.open = true;
    return true;
  }

  /** When the loop is `failing`, its own error wins over one from closing. */
  close(failing: boolean): unknown {
    try {
      if (this.open && this.iterator.return != null) return checkStep(this.iterator.return());
    } catch (error) {
      if (!failing) throw error;
    }
    return undefined;
  }
}

/** For `for await`: the body waits for what `request` and `close` give. */
class OpenAsyncIterator extends OpenIterator {
  override close(failing: boolean): unknown {
    if (!this.open) return undefined;
    const closed = (async () => {
      if (this.iterator.return != null) checkStep(await this.iterator.return());
    })();
    return failing ? closed.catch(() => {}) : closed;
  }
}

/** For `for await` over a plain iterable, whose values are what the body waits for. */
class OpenIteratorOfPromises extends OpenIterator {
  private hasValue = false;

  override request(): unknown {
    this.hasValue = super.accept(super.request());
    this.open = false;
    return this.hasValue ? this.value : undefined;
  }

  override accept(value: unknown): boolean {
    this.value = value;
    this.open = this.hasValue;
    return this.hasValue;
  }

  override close(failing: boolean): undefined {
    super.close(failing);
  }
}

function iteratorOf(source: unknown): Iterator<unknown> {
  const open = (source as Iterable<unknown> | undefined)?.[Symbol.iterator];
  if (typeof open !== 'function') throw new TypeError(`${source === null ? 'null' : typeof source} is not iterable`);
  return open.call(source);
}

/** Opens `source`, or with a method, `source.method()`. */
export function openCursor(source: unknown, method?: View): OpenIterator | CollectionCursor {
  const cursor = cursorInCollection(source, method);
  if (cursor !== undefined) return cursor;
  return new OpenIterator(iteratorOf(method === undefined ? source : (source as Map<unknown, unknown>)[method]()));
}

export function openAsyncCursor(source: unknown): OpenIterator {
  const open = (source as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator];
  if (open === undefined || open === null) return new OpenIteratorOfPromises(iteratorOf(source));
  return new OpenAsyncIterator(open.call(source) as unknown as Iterator<unknown>);
}
