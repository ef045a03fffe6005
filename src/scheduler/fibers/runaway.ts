import type { Post } from '../../net/post.ts';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';
import { CANCEL } from '../messages.ts';
import type { Cancellation } from './cancellation.ts';
import { type Fiber, rootIdOf } from './fiber.ts';
import type { Frame } from './frame.ts';

/**
 * Gives the error for a task that is too deep, and cancels its whole root with it. A mere throw would wait for its
 * join, while each of a million parents went on to recurse again.
 */
export function stopRunaway(post: Post, cancellation: Cancellation, fiber: Fiber, { definition }: Frame): RangeError {
  const error = new RangeError(
    `Tasks are nested more than ${MAX_DEPTH} deep, at ${definition?.name} (${definition?.location}). ` +
      'Check that the recursion has a base case.',
  );
  Object.assign(error, { code: TOO_DEEP });
  post.broadcast(CANCEL, [[rootIdOf(fiber)], error]);
  // Its own chain stops at once, without waiting for the message to come down from the root.
  let oldest = fiber;
  while (oldest.owner?.top !== undefined) oldest = oldest.owner;
  cancellation.cancel(oldest, error);
  return error;
}
