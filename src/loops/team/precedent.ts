// A team copies all of a loop's values before any leaf runs. So unless they are next to nothing, the loop's last run must
// show that they are worth it. All costs are in milliseconds.
import type { Thread } from '../../thread/thread.ts';
import { GUARDING, OBJECT_COST, weigh } from '../../values/weight.ts';
import type { Copy } from '../copies.ts';
import type { Given } from '../items.ts';
import { areSlight } from '../sealed.ts';
import { Shelf } from '../shelf.ts';
import type { Conclude } from '../walk.ts';
import { valuesOf } from './outlines.ts';

/** The copies may cost this share of the run. Beyond `most`, pieces are cheap beside them, and copy only what moves. */
const COPIES = { share: 1 / 2, most: 4 };
/** What a team costs once it needs the codec at all. */
const SETTING_UP = 0.05;
/** Weighing may look at this share of the objects that could be afforded, and at so many. */
const WEIGHED = { share: 1 / 4, most: 512 };

/** What the last run of one loop on this worker has shown. */
export class Precedent {
  /** Whether its values once proved far larger than they weighed, or could not cross. */
  wasRefused = false;
  private readonly thread: Thread;
  private timePerIteration = 0;
  private costPerResult = Number.POSITIVE_INFINITY;
  private hadSlightResults = false;

  constructor(thread: Thread) {
    this.thread = thread;
  }

  /** Whether it is a map that costs next to nothing to copy. */
  isSlight({ snapshot }: Copy, given: Given | undefined): boolean {
    return this.hadSlightResults && snapshot.isSmall && typeof given === 'object' && areSlight(given);
  }

  isWorthCopying({ loop, snapshot }: Copy, given: Given | undefined): boolean {
    const iterations = loop.hi - loop.lo;
    const ofResults = given === undefined ? 0 : this.costPerResult * iterations;
    // A shelf is read, and then written again.
    const ofShelf = typeof given === 'number' ? 2 * new Shelf(this.thread, given).cost : 0;
    const budget = this.budgetFor(iterations) - ofResults - ofShelf;
    if (budget <= 0 || this.wasRefused) return false;
    const ofCaptured = snapshot.isConstant ? 0 : GUARDING * costWithin(budget, valuesOf(loop, undefined));
    return ofCaptured < budget && ofCaptured + costWithin(budget, [given]) < budget;
  }

  /** Wraps the end of a run that begins now. */
  noting(copy: Copy, isMap: boolean, conclude: Conclude | undefined): Conclude {
    const { clock } = this.thread;
    const { lo, hi } = copy.loop;
    const start = clock.now();
    return (parts) => {
      const result = conclude === undefined ? parts : conclude(parts);
      this.timePerIteration = (clock.now() - start) / (hi - lo);
      if (!isMap) return result;
      // Results that were sealed as they came cannot be weighed.
      const ofSealed = copy.stock?.repeatsInResults.costPerValue ?? 0;
      this.costPerResult = Math.max(ofSealed, costWithin(this.budgetFor(hi - lo), [result]) / (hi - lo));
      this.hadSlightResults = areSlight(parts);
      return result;
    };
  }

  private budgetFor(iterations: number): number {
    if (this.thread.settings.workers === 1) return 0;
    return Math.min(COPIES.most, COPIES.share * this.timePerIteration * iterations) - SETTING_UP;
  }
}

/** Infinite if a look that suits the budget is not enough to tell. */
function costWithin(budget: number, values: readonly unknown[]): number {
  const { cost, isComplete } = weigh(values, Math.min(WEIGHED.most, (WEIGHED.share * budget) / OBJECT_COST));
  return isComplete ? cost : Number.POSITIVE_INFINITY;
}
