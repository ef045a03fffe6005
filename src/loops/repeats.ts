import { reckonedCost, weigh } from '../values/weight.ts';

/** Values this small share too little to be worth a search. */
const SMALL_VALUE_BYTES = 128;
/** Shares of all that the batches cost: from which the search goes on, and which is too much. */
const REPEATED = { suspect: 1 / 32, most: 1 / 3 };
/** A large set is slow, so only the first objects are remembered unless many come again. */
const REMEMBERED = { atFirst: 2 ** 14, most: 2 ** 20 };

/** What a map's items or results share is copied once for each batch that has it. Costs are in milliseconds. */
export class Repeats {
  /** Weak, so that results still die young. */
  private earlier: WeakSet<object> | undefined = undefined;
  private readonly tolerated: number;
  private remembered = 0;
  private cost = 0;
  private costInAll = 0;
  private values = 0;

  constructor(tolerated: number) {
    this.tolerated = tolerated;
  }

  get areDear(): boolean {
    return this.cost > Math.max(this.tolerated, REPEATED.most * this.costInAll);
  }

  get costPerValue(): number {
    return this.costInAll / Math.max(1, this.values);
  }

  note({ bytes, objects }: { bytes: Uint8Array; objects: readonly object[] }, values: number): void {
    const costOfBatch = reckonedCost(objects.length, bytes.length);
    this.costInAll += costOfBatch;
    this.values += values;
    if (bytes.length < values * SMALL_VALUE_BYTES) return;
    this.earlier ??= new WeakSet();
    const { earlier } = this;
    const repeated = objects.filter((object) => earlier.has(object));
    // All that a repeated object refers to is repeated too, remembered or not.
    this.cost += Math.min(costOfBatch, weigh(repeated, objects.length).cost);
    const room = this.cost > REPEATED.suspect * this.costInAll ? REMEMBERED.most : REMEMBERED.atFirst;
    for (let i = 0; i < objects.length && this.remembered < room; i++, this.remembered++) earlier.add(objects[i]);
  }
}
