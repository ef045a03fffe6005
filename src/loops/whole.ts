import type { Future } from '../base/future.ts';
import { stack } from '../coroutine/unwinding.ts';
import { startTiedTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import type { Copy } from './copies.ts';
import { loopTask } from './forms.ts';
import { definitionOfBody } from './loop.ts';
import { Piece } from './piece.ts';
import { leaderSlot } from './team/leader.ts';
import { type Conclude, walk } from './walk.ts';

const WHOLE = loopTask('loops.whole', { begin: runWhole });

/** Starts a whole loop as a child of the running task. */
export function startWhole(copy: Copy, items: unknown[] | undefined, conclude?: Conclude): Future<unknown> {
  return startTiedTask(WHOLE, [copy, items, conclude]);
}

/** A fast form: runs a whole loop with a team if one can be formed, and otherwise as a piece. */
export function runWhole(
  depth: number,
  copy: Copy,
  items: unknown[] | undefined,
  conclude?: Conclude,
  isGrainFree = false,
): unknown {
  const thread = currentThread();
  const { loop } = copy;
  const caller = thread.observer?.relabel(definitionOfBody(loop));
  const team = leaderSlot.get(thread)?.form(copy, items, isGrainFree, depth);
  const result =
    team === undefined
      ? walk(new Piece(copy, undefined, loop.lo, loop.hi, items), conclude, depth, false)
      : team.run(depth, conclude);
  if (caller !== undefined && depth > 0 && !stack.unwinding) thread.observer?.relabel(caller);
  return result;
}
