import { EXTENSION, type Packing, registerExtension, TAGS } from '../../values/extension.ts';

export type View = 'keys' | 'values' | 'entries';
type Collection = unknown[] | Map<unknown, unknown> | Set<unknown>;

/** Finding the position takes a pass over a Map or Set, which a loop of spawns must not pay for a large one. */
const MAX_MOVABLE_SIZE = 4096;

/** The iterator of a built-in collection, which can travel as a position. It needs no closing. */
export class CollectionCursor {
  value: unknown;
  private readonly collection: Collection;
  private readonly view: View;
  private iterator: IterableIterator<unknown>;
  private position: number;

  constructor(collection: Collection, view: View, position: number) {
    this.collection = collection;
    this.view = view;
    this.position = position;
    this.iterator = this.reopen();
  }

  request(): IteratorResult<unknown> {
    if (!Array.isArray(this.collection)) return this.iterator.next();
    const index = this.position++;
    if (index >= this.collection.length) return { done: true, value: undefined };
    if (this.view === 'keys') return { value: index };
    return { value: this.view === 'values' ? this.collection[index] : [index, this.collection[index]] };
  }

  accept(step: IteratorResult<unknown>): boolean {
    this.value = step.value;
    return !step.done;
  }

  close(): void {}

  pack(packing: Packing): [Collection, View, number] {
    const { collection } = this;
    if (!Array.isArray(collection)) {
      if (collection.size > MAX_MOVABLE_SIZE) packing.refuse('a loop over a large Map or Set');
      // Entries that were visited may have been deleted since, so only those still to come tell the position.
      this.position = collection.size - Array.from(this.iterator).length;
      this.iterator = this.reopen();
    }
    return [collection, this.view, this.position];
  }

  private reopen(): IterableIterator<unknown> {
    const iterator = this.collection[this.view]();
    if (Array.isArray(this.collection)) return iterator;
    for (let skipped = 0; skipped < this.position; skipped++) iterator.next();
    return iterator;
  }
}

Object.defineProperty(CollectionCursor.prototype, EXTENSION, {
  value: registerExtension<CollectionCursor, [Collection, View, number]>({
    tag: TAGS.cursor,
    pack: (cursor, packing) => cursor.pack(packing),
    unpack: (packed) => new CollectionCursor(...packed),
  }),
});

const DEFAULT_VIEWS = new Map<unknown, View>([
  [Array.prototype, 'values'],
  [Set.prototype, 'values'],
  [Map.prototype, 'entries'],
]);

/** Undefined for anything but an Array, Map or Set that iterates in the built-in way. */
export function cursorInCollection(source: unknown, method: View | undefined): CollectionCursor | undefined {
  if (typeof source !== 'object' || source === null) return undefined;
  const defaultView = DEFAULT_VIEWS.get(Object.getPrototypeOf(source));
  if (defaultView === undefined) return undefined;
  const view = method ?? defaultView;
  if (Object.hasOwn(source, Symbol.iterator) || Object.hasOwn(source, view)) return undefined;
  return new CollectionCursor(source as Collection, view, 0);
}
