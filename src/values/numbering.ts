import { Overflow } from './errors.ts';

/** Most values hold a few objects, and searching those is cheaper than hashing them. */
const SEARCHED = 24;
/** All that a Map can hold. No encoding has more objects. */
export const MOST_OBJECTS = 2 ** 24;

/** Numbers things in the order in which they are met. */
export class Numbering<T> {
  readonly items: T[] = [];
  private numbers: Map<T, number> | undefined = undefined;

  /** Gives -1 for a new thing. */
  numberOf(item: T): number {
    const { items, numbers } = this;
    if (numbers !== undefined) return numbers.get(item) ?? -1;
    for (let i = 0; i < items.length; i++) if (items[i] === item) return i;
    return -1;
  }

  add(item: T): number {
    const number = this.items.length;
    if (number >= MOST_OBJECTS) throw new Overflow(`${MOST_OBJECTS} objects`);
    if (number === SEARCHED) this.numbers = new Map(this.items.map((each, index) => [each, index]));
    this.numbers?.set(item, number);
    this.items.push(item);
    return number;
  }

  /** Forgets all but the first `count`. */
  truncate(count: number): void {
    if (count <= SEARCHED) this.numbers = undefined;
    while (this.items.length > count) {
      const item = this.items.pop() as T;
      this.numbers?.delete(item);
    }
  }
}
