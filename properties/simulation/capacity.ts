// Lets tiny arrays meet the limits that large ones do.
import { Cache } from '../../src/dsm/service/cache.ts';
import { Lifecycle } from '../../src/dsm/service/lifecycle.ts';
import { Stages } from '../../src/dsm/service/stages.ts';

const { allowance } = Lifecycle.prototype;
const ROOM_FOR_OTHERS = 128;
const STAGING_BYTES = 2 ** 26;

/** Makes nodes treat tiny arrays as they do those that are too large to mirror, whose views are put together apart. */
export function treatArraysAsLarge(large: boolean): void {
  Lifecycle.prototype.allowance = large ? () => ROOM_FOR_OTHERS : allowance;
}

// V8 counts a large unshared buffer as pressure, touched or not, and would collect garbage after every trial.
Stages.prototype.buffer = function () {
  this.area ??= { shared: new SharedArrayBuffer(STAGING_BYTES), twins: new SharedArrayBuffer(STAGING_BYTES) };
  return this.area.shared;
};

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
