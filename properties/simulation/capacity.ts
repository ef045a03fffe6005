// Lets tiny arrays meet the limits that large ones do.
import { Cache } from '../../src/dsm/service/cache.ts';
import { Lifecycle } from '../../src/dsm/service/lifecycle.ts';

const { allowance } = Lifecycle.prototype;
const ROOM_FOR_OTHERS = 128;

/** Makes nodes treat tiny arrays as they do those that do not fit the cache, whose evicted pages lose their bytes. */
export function treatArraysAsLarge(large: boolean): void {
  Lifecycle.prototype.allowance = large ? () => ROOM_FOR_OTHERS : allowance;
}

const { admit } = Cache.prototype;

/** How many views have been refused because they did not fit a cache. The error may never reach the program's journal. */
export let refusedViews = 0;

Cache.prototype.admit = function (...args) {
  try {
    return admit.apply(this, args);
  } catch (error) {
    if (error instanceof RangeError) refusedViews++;
    throw error;
  }
};
