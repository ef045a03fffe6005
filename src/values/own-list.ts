/**
 * Marks an array that the runtime made, inside a value. It arrives as a plain array. Looking for holes and other
 * properties is most of the cost of a small array, and this one has none. Its elements are checked as usual.
 */
export class OwnList {
  readonly items: readonly unknown[];

  constructor(items: readonly unknown[]) {
    this.items = items;
  }
}
