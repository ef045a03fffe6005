/**
 * Marks an array that the runtime made, inside a value. It arrives as a plain array. Looking for holes and other
 * properties is most of the cost of an array, and this one has none. Its elements are checked as usual.
 */
export class OwnList {
  readonly items: readonly unknown[];

  constructor(items: readonly unknown[]) {
    this.items = items;
  }

  /** What is encoded. */
  toSend(): readonly unknown[] {
    return this.items;
  }
}

/** For a list that may or may not have crossed workers. */
export function itemsOf(list: OwnList | readonly unknown[]): readonly unknown[] {
  return list instanceof OwnList ? list.items : list;
}
