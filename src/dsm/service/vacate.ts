import type { Settings } from '../../thread/thread.ts';
import { giveBack, SYSTEM_PAGE } from '../mirror.ts';
import { Ranges } from '../ranges.ts';
import type { Segment } from './core/segment.ts';

/** Of an array that does not fit the cache, gives back the memory of pages that have left this node and have no access. */
export function vacate(segment: Segment, pages: readonly number[], { simulated }: Settings): void {
  const { memory, shape } = segment;
  if (memory.backing.fits || pages.length === 0) return;
  const isVacant = (page: number) =>
    page >= 0 && page < memory.pages && !segment.copies.has(page) && !segment.owns(page);
  // A page of the system's goes only when all that lies in it has, which its neighbours may have long ago.
  const reach = Math.ceil(SYSTEM_PAGE / shape.pageSize);
  const vacant = new Ranges();
  for (const page of pages) {
    let first = page;
    let last = page;
    while (first > page - reach && isVacant(first - 1)) first--;
    while (last < page + reach && isVacant(last + 1)) last++;
    vacant.add(segment.rangeOf(first).from, segment.rangeOf(last).to);
  }
  memory.raiseEdition();
  for (const range of vacant.list) {
    if (simulated) segment.bytes(range).fill(0);
    else giveBack(memory.backing.mirror, range.from, range.to);
  }
}
