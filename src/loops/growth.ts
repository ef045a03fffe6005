import { weigh } from '../values/weight.ts';

const OBJECTS_WEIGHED = { least: 256, forALeaf: 64 };

/** What each further leaf adds to the copy of a reduction's result. A list grows with its leaves; a sum or a table does not. */
export class Growth {
  /** In milliseconds. Until there are two subtrees to compare, it takes the first for all growth. */
  costPerLeaf = 0;
  isMeasured = false;
  private leaves = 0;
  private cost = 0;

  /** Whether the last subtree in the parts of a tally is the largest so far. */
  isNews(parts: readonly unknown[]): boolean {
    return (parts[parts.length - 2] as number) > this.leaves;
  }

  /** Only for news. */
  weigh(parts: readonly unknown[]): void {
    const leaves = parts[parts.length - 2] as number;
    const { cost } = weigh(parts.slice(-1), OBJECTS_WEIGHED.least + leaves * OBJECTS_WEIGHED.forALeaf);
    this.costPerLeaf = Math.max(0, cost - this.cost) / (leaves - this.leaves);
    this.isMeasured = this.leaves > 0;
    this.leaves = leaves;
    this.cost = cost;
  }
}
