import type { Future } from '../base/future.ts';
import { stack } from '../coroutine/unwinding.ts';
import { startTiedTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { type Bounds, limitsCalls } from './bounds.ts';
import type { Copy } from './copies.ts';
import { loopTask } from './forms.ts';
import type { Given, Stock } from './items.ts';
import { definitionOfBody } from './loop.ts';
import { Piece } from './piece.ts';
import { leaderSlot } from './team/leader.ts';
import { type Conclude, walk } from './walk.ts';
import { Worth } from './worth.ts';

export const WHOLE = loopTask('loops.whole', { begin: runWhole });

/** Starts a whole loop as a child of the running task. */
export function startWhole(
  copy: Copy,
  given: Given | undefined,
  conclude?: Conclude,
  bounds?: Bounds,
): Future<unknown> {
  return startTiedTask(WHOLE, [copy, given, conclude, false, bounds]);
}

/** A fast form: runs a whole loop with a team if one can be formed, and otherwise as a piece. */
export function runWhole(
  depth: number,
  copy: Copy,
  given: Given | undefined,
  conclude?: Conclude,
  isGrainFree = false,
  bounds?: Bounds,
): unknown {
  const thread = currentThread();
  const { loop } = copy;
  const caller = thread.observer?.relabel(definitionOfBody(loop));
  const leader = bounds === undefined ? leaderSlot.get(thread) : undefined;
  const isLight = given === undefined && copy.snapshot.isSmall;
  const precedent = isLight ? undefined : leader?.precedentOf(definitionOfBody(loop));
  const end = precedent?.noting(copy, given !== undefined, conclude) ?? conclude;
  const team = leader?.form(copy, given, precedent, isGrainFree, depth);
  const result = team === undefined ? walk(wholePiece(copy, given, bounds), end, depth, false) : team.run(depth, end);
  if (caller !== undefined && depth > 0 && !stack.unwinding) thread.observer?.relabel(caller);
  return result;
}

export function wholePiece(copy: Copy, given: Given | undefined, bounds: Bounds | undefined): Piece {
  const items = typeof given === 'number' ? undefined : given;
  const piece = new Piece(copy, undefined, copy.loop.lo, copy.loop.hi, given).bound(bounds);
  piece.isWhole = true;
  copy.worth = Worth.of(currentThread(), copy, items, limitsCalls(bounds));
  if (items !== undefined && copy.hasCallersValues) (copy.stock as Stock).originals = items;
  return piece;
}
