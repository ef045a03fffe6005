import { Future } from '../base/future.ts';
import { viewsOpening } from '../dsm/inspect.ts';
import type { Thread } from '../thread/thread.ts';

/** Enough to compute one leaf while the pages of others are on their way. */
const MOST_VIEWS_OPENING = 2;

/**
 * Something to wait for before the next leaf, if this worker's leaves already wait for pages. Otherwise a loop over
 * a large remote array would open all its views at once, and overrun the cache.
 */
export function whenPagesArrive(thread: Thread): Future<void> | undefined {
  const opening = viewsOpening(thread);
  if (opening.size < MOST_VIEWS_OPENING) return undefined;
  const [oldest] = opening;
  const arrived = new Future<void>();
  oldest.subscribe(() => arrived.resolve());
  return arrived;
}
