import { itemsOf, type OwnList } from '../values/own-list.ts';
import { asFunction, type Combine, type Loop } from './loop.ts';
import { type EarlySealer, joined } from './sealed.ts';

/** Gathers the results of consecutive leaves, in order. */
export interface Tally {
  /** What a piece returns. */
  readonly parts: unknown[] | undefined;
  /** How many more results there are up to the next that needs `add`. Those before may be pushed on `parts`. */
  readonly untilNotice: number;
  add(result: unknown): void;
  /** Takes the `parts` of the piece that comes next. */
  append(parts: unknown): void;
}

const NOTHING: Tally = { parts: undefined, untilNotice: 1, add() {}, append() {} };

export function tallyFrom({ gather, combine, lo, grain }: Loop, start: number, sealer?: EarlySealer): Tally {
  if (gather === 'nothing') return NOTHING;
  return combine === undefined ? new List(sealer) : new Subtrees(asFunction(combine), (start - lo) / grain);
}

/** The parts of the tally of the leaves from `lo` on. */
export interface Portion {
  readonly lo: number;
  readonly parts: unknown;
}

/** The parts of a whole loop's tally, from portions that cover it, in any order. */
export function partsOfAll(loop: Loop, portions: Portion[]): unknown[] | undefined {
  const tally = tallyFrom(loop, loop.lo);
  for (const { parts } of portions.sort((a, b) => a.lo - b.lo)) tally.append(parts);
  return tally.parts;
}

class List implements Tally {
  private results: unknown[] = [];
  /** Lists that follow the results, to be joined to them at once. */
  private readonly appended: (readonly unknown[])[] = [];
  private readonly sealer: EarlySealer | undefined;

  constructor(sealer: EarlySealer | undefined) {
    this.sealer = sealer;
  }

  get parts(): unknown[] {
    if (this.appended.length > 0) this.results = joined([this.results, ...this.appended.splice(0)]);
    return this.results;
  }

  get untilNotice(): number {
    return this.sealer?.untilBatchEnds(this.parts) ?? Number.POSITIVE_INFINITY;
  }

  add(result: unknown): void {
    this.parts.push(result);
    this.sealer?.notice(this.parts);
  }

  append(parts: unknown): void {
    this.appended.push(itemsOf(parts as OwnList));
  }
}

/**
 * The reduction tree is fixed by the numbers of the leaves: 2^k leaves are a subtree if the first one's number is a
 * multiple of 2^k. Only such subtrees are ever combined, so it does not matter where the loop was cut into pieces.
 */
class Subtrees implements Tally {
  /** The size and the value of each largest subtree so far. */
  readonly parts: unknown[] = [];
  readonly untilNotice = 1;
  private readonly combine: Combine;
  private nextLeaf: number;

  constructor(combine: Combine, firstLeaf: number) {
    this.combine = combine;
    this.nextLeaf = firstLeaf;
  }

  add(result: unknown): void {
    this.addSubtree(1, result);
  }

  append(parts: unknown): void {
    const list = itemsOf(parts as OwnList);
    for (let i = 0; i < list.length; i += 2) this.addSubtree(list[i] as number, list[i + 1]);
  }

  private addSubtree(size: number, value: unknown): void {
    const { parts, combine } = this;
    this.nextLeaf += size;
    while (parts.length > 0 && parts[parts.length - 2] === size && this.nextLeaf % (2 * size) === 0) {
      value = combine(parts.pop(), value);
      size += parts.pop() as number;
    }
    parts.push(size, value);
  }
}

/** The result of a whole reduction, from the parts of its tally. */
export function totalOfSubtrees(parts: unknown[], identity: unknown, combine: Combine): unknown {
  let total = identity;
  for (let i = 1; i < parts.length; i += 2) total = combine(total, parts[i]);
  return total;
}

/** The same from the results of all its leaves. */
export function totalOfLeaves(results: unknown[], identity: unknown, combine: Combine): unknown {
  const subtrees = new Subtrees(combine, 0);
  for (const result of results) subtrees.add(result);
  return totalOfSubtrees(subtrees.parts, identity, combine);
}
