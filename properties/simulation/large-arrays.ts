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
